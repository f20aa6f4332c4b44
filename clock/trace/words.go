package trace

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// printable makes one line that can neither command a terminal nor reorder the
// text around it.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r >= ' ' && r <= '~':
			return r
		case r == '\t':
			return ' '
		case r == '\n', r == '\u2028', r == '\u2029':
			return '↵'
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r), r == '\uFFFE', r == '\uFFFF':
			return utf8.RuneError
		}
		return r
	}, text)
}

// excerpt quotes the start of a text.
func excerpt(text []byte) string {
	const limit = 60
	if utf8.RuneCount(text) > limit {
		return fmt.Sprintf("%.*q…", limit, text)
	}
	return fmt.Sprintf("%q", text)
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// list joins the first few names.
func list(names []string) string {
	const limit = 12
	if len(names) > limit {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:limit], ", "), len(names)-limit)
	}
	return strings.Join(names, ", ")
}

// distinct changes each name that repeats an earlier one.
func distinct(names []string) []string {
	taken := make(map[string]bool, len(names))
	result := make([]string, len(names))
	for i, name := range names {
		result[i] = name
		for n := 2; taken[result[i]]; n++ {
			result[i] = fmt.Sprintf("%s~%d", name, n)
		}
		taken[result[i]] = true
	}
	return result
}
