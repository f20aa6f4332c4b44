package terminal

import (
	"os"
	"strings"

	"github.com/charmbracelet/x/ansi"
)

// Write sends a sequence that moves no cursor, between two frames.
func Write(sequence string) { write(sequence) }

// Title returns the sequence that names the window. The text must be printable.
func Title(text string) string { return ansi.SetWindowTitle(text) }

// Notification returns the bell, and the sequence that puts printable text on the
// desktop: OSC 777 for the terminals that know only that, and otherwise OSC 9.
func Notification(text string) string {
	name := os.Getenv("TERM")
	if os.Getenv("VTE_VERSION") != "" || strings.HasPrefix(name, "foot") || strings.HasPrefix(name, "rxvt") {
		return "\a\x1b]777;notify;Causerie;" + text + "\x1b\\"
	}
	// Some terminals obey an OSC 9 whose text starts with a number.
	return "\a\x1b]9;Causerie: " + text + "\x1b\\"
}
