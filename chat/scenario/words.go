package scenario

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/causerie-chat/causerie/chat"
)

// word is a bare word or a quoted text.
type word struct {
	text   string
	quoted bool
}

// is reports whether the word is a keyword, in any case.
func (w word) is(keyword string) bool {
	return !w.quoted && strings.EqualFold(w.text, keyword)
}

const (
	curlyQuotes  = "“”„«»"
	doubleQuotes = `"` + curlyQuotes
	singleQuotes = "'‘’"
)

// splitWords splits at blanks and commas, and stops at a comment.
func splitWords(line string) ([]word, error) {
	var words []word
	for {
		line = strings.TrimLeftFunc(line, separates)
		if line == "" || line[0] == '#' {
			return words, nil
		}
		first, size := utf8.DecodeRuneInString(line)
		if strings.ContainsRune(doubleQuotes+singleQuotes, first) {
			end := closingQuote(line[size:], first)
			if end < 0 {
				return nil, errors.New(`a quote is not closed; write \" for one inside a text`)
			}
			words = append(words, word{unescape(line[size : size+end]), true})
			_, closer := utf8.DecodeRuneInString(line[size+end:])
			line = line[size+end+closer:]
			continue
		}
		end := strings.IndexFunc(line, separates)
		if end < 0 {
			end = len(line)
		}
		words, line = append(words, word{text: line[:end]}), line[end:]
	}
}

func separates(r rune) bool { return unicode.IsSpace(r) || r == ',' }

// closingQuote finds the quote that ends a word. One of the opener's own kind
// is preferred, so that the other kind may stand inside the text.
func closingQuote(text string, opener rune) int {
	kinds := []string{curlyQuotes, doubleQuotes}
	switch {
	case opener == '"':
		kinds[0] = `"`
	case strings.ContainsRune(singleQuotes, opener):
		kinds = []string{singleQuotes}
	}
	for _, closers := range kinds {
		escaped := false
		for i, r := range text {
			if !escaped && strings.ContainsRune(closers, r) {
				if next, size := utf8.DecodeRuneInString(text[i+utf8.RuneLen(r):]); size == 0 || separates(next) {
					return i
				}
			}
			escaped = !escaped && r == '\\'
		}
	}
	return -1
}

// unescape leaves a backslash alone unless it starts an escape that it knows.
func unescape(text string) string {
	var plain strings.Builder
	for {
		before, after, found := strings.Cut(text, `\`)
		plain.WriteString(before)
		if !found {
			return plain.String()
		}
		r, size := utf8.DecodeRuneInString(after)
		switch {
		case strings.ContainsRune(`\`+doubleQuotes+singleQuotes, r):
			plain.WriteRune(r)
			text = after[size:]
			continue
		case strings.ContainsRune("ntruU", r):
			if r, _, rest, err := strconv.UnquoteChar(text[len(before):], '"'); err == nil {
				plain.WriteRune(r)
				text = rest
				continue
			}
		}
		plain.WriteByte('\\')
		text = after
	}
}

// Quote returns a text as it is written in wait, expect and type statements.
func Quote(text string) string {
	var quoted strings.Builder
	quoted.WriteByte('"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r == '\n':
			quoted.WriteString(`\n`)
		case r == '\t':
			quoted.WriteString(`\t`)
		case unsafe(r):
			fmt.Fprintf(&quoted, `\u%04x`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return quoted.String() + `"`
}

// Typing returns the statement in which a peer types a line: "NICK: LINE" where
// that keeps the line intact, and otherwise the quoted form.
func Typing(nick, line string) string {
	if line == "" || line != strings.TrimSpace(line) || strings.ContainsFunc(line, unsafe) {
		return fmt.Sprintf("%s %s %s", Type, nick, Quote(line))
	}
	return nick + ": " + line
}

// unsafe reports whether a character would break a line or act on a terminal.
func unsafe(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// straighten makes texts equal that differ only by an editor's smart quotes.
var straighten = strings.NewReplacer("“", `"`, "”", `"`, "‘", "'", "’", "'").Replace

// unknown describes a word that is none of the choices, with the nearest one.
func unknown(what, text string, choices []string) error {
	const longest, listed = 60, 12
	if runes := []rune(text); len(runes) > longest {
		text = string(runes[:longest]) + "…"
	}
	if nearest := chat.Closest(text, choices); nearest != "" {
		if nearest != text && norm.NFC.String(nearest) == norm.NFC.String(text) {
			return fmt.Errorf("unknown %s %s: its accents are encoded unlike those of %s above; copy that spelling", what, Quote(text), nearest)
		}
		return fmt.Errorf("unknown %s %s: did you mean %s?", what, Quote(text), nearest)
	}
	if len(choices) > listed {
		return fmt.Errorf("unknown %s %s", what, Quote(text))
	}
	return fmt.Errorf("unknown %s %s: choose from %s", what, Quote(text), strings.Join(choices, ", "))
}
