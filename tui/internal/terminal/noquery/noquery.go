// Package noquery stops Bubble Tea from asking the terminal for its background
// colour, which it does before main runs, whatever the command, waiting up to
// five seconds for the answer.
//
// Of the packages whose imports are ready, Go initializes first the one whose
// path sorts first. So this one must import nothing that Bubble Tea does not,
// and its path must sort before Bubble Tea's.
package noquery

import "github.com/charmbracelet/lipgloss"

func init() { lipgloss.SetHasDarkBackground(true) }
