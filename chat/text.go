package chat

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable returns text that cannot act on a terminal. Control characters and
// bidirectional overrides become visible signs, a tab becomes spaces, and line
// breaks stay.
func Printable(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, actsOnTerminal) {
		return text
	}
	var safe strings.Builder
	for _, r := range text {
		switch {
		case !actsOnTerminal(r):
			safe.WriteRune(r)
		case r == '\t':
			safe.WriteString("    ")
		case r < ' ':
			safe.WriteRune('␀' + r) // Unicode has a picture for each
		default:
			fmt.Fprintf(&safe, "<U+%04X>", r)
		}
	}
	return safe.String()
}

func actsOnTerminal(r rune) bool {
	if r < utf8.RuneSelf {
		return r != '\n' && (r < ' ' || r == 0x7F)
	}
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

const (
	maxNickRunes = 32
	// notInNicks are the characters that refs, lists and commands give a meaning.
	notInNicks = `:,>#*/\"`
)

// CheckNick reports why a nick cannot be used, if it cannot.
func CheckNick(nick string) error {
	switch {
	case nick == "":
		return errors.New("a nick cannot be empty")
	case utf8.RuneCountInString(nick) > maxNickRunes:
		return fmt.Errorf("a nick has at most %d characters", maxNickRunes)
	}
	for _, r := range nick {
		if !fitsNick(r) {
			return fmt.Errorf("the nick %q holds %q: a nick has no spaces, no invisible characters and none of %s", nick, r, notInNicks)
		}
	}
	return nil
}

func fitsNick(r rune) bool {
	return unicode.IsGraphic(r) && !unicode.IsSpace(r) && r != utf8.RuneError && !strings.ContainsRune(notInNicks, r)
}

// tidyNick makes a usable nick of whatever another member calls itself.
func tidyNick(nick string) string {
	if CheckNick(nick) == nil {
		return nick
	}
	runes := []rune(nick)
	runes = runes[:min(len(runes), maxNickRunes)]
	for i, r := range runes {
		if !fitsNick(r) {
			runes[i] = '_'
		}
	}
	if len(runes) == 0 {
		return "_"
	}
	return string(runes)
}

// Closest returns the choice that a word is most likely a slip for, or "" if
// none is near.
func Closest(word string, choices []string) string {
	typed := []rune(strings.ToLower(word))
	best, bestDistance := "", min(len(typed)/3+1, 3)+1
	for _, choice := range choices {
		wanted := []rune(strings.ToLower(choice))
		if len(typed) > len(wanted)+bestDistance {
			continue
		}
		if distance := editDistance(typed, wanted); distance < min(bestDistance, len(wanted)) {
			best, bestDistance = choice, distance
		}
	}
	return best
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b []rune) int {
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			switch {
			case i == 0 || j == 0:
				cost[i][j] = i + j
			case a[i-1] == b[j-1]:
				cost[i][j] = cost[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				cost[i][j] = 1 + min(cost[i-2][j-2], cost[i-1][j], cost[i][j-1])
			default:
				cost[i][j] = 1 + min(cost[i-1][j-1], cost[i-1][j], cost[i][j-1])
			}
		}
	}
	return cost[len(a)][len(b)]
}

// didYouMean returns the end of an error message about an unknown word.
func didYouMean(word string, choices []string) string {
	if choice := Closest(word, choices); choice != "" {
		return fmt.Sprintf(" (did you mean %s?)", choice)
	}
	return ""
}

// cutWord splits off the first word. The rest keeps its inner spacing.
func cutWord(text string) (word, rest string) {
	text = strings.TrimLeftFunc(text, unicode.IsSpace)
	end := strings.IndexFunc(text, unicode.IsSpace)
	if end < 0 {
		return text, ""
	}
	return text[:end], strings.TrimLeftFunc(text[end:], unicode.IsSpace)
}

// plural writes "1 post" or "2 posts".
func plural[N int | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func commas(names []string) string { return strings.Join(names, ", ") }
