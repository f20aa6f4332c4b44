package trace

import (
	"bytes"
	"iter"
	"regexp"
	"strings"
	"unicode"
)

// How the text of a chronogram falls into lines and words.

const arrowPattern = `<?-{2,}>?|<-|[-=]+>|[→←⇒⟶➔]`

var (
	// restOfTime keeps the "12" of "12:00:01" in a plain log from passing for a site.
	restOfTime = regexp.MustCompile(`^\d\d[:\s]`)
	// markInText matches the ! or ? of a send or a receive.
	markInText = regexp.MustCompile(`[!?][^\s,;!?)]`)
	arrow      = regexp.MustCompile(arrowPattern)
	// unbroken matches what is not split at spaces and commas.
	unbroken = regexp.MustCompile(arrowPattern + `|\([^()]*\)|\[[^\[\]]*\]|"[^"]*"`)
	// writtenDate matches a vector at the end of a word, or any number in brackets alone.
	writtenDate = regexp.MustCompile(`[\[(]\s*\d+([\s,;]+\d+)+\s*[\])]$|^\[\d+\]$`)
)

func splitSiteLine(line []byte) (site string, rest []byte, ok bool) {
	name, rest, found := bytes.Cut(line, []byte(":"))
	name = bytes.TrimSpace(name)
	return string(name), rest, found && len(name) > 0 && !restOfTime.Match(rest[:min(len(rest), 5)])
}

// withoutComment cuts a line at a # that starts a word.
func withoutComment(line []byte) []byte {
	for from := 0; ; from++ {
		found := bytes.IndexByte(line[from:], '#')
		if found < 0 {
			return bytes.TrimSpace(line)
		}
		if from += found; from == 0 || strings.ContainsRune(" \t", rune(line[from-1])) {
			return bytes.TrimSpace(line[:from])
		}
	}
}

func separates(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

// fields splits at white space, and at the commas and semicolons that people
// put between events.
func fields(text string) iter.Seq[string] { return strings.FieldsFuncSeq(text, separates) }

// appendWords splits like fields, but an arrow is a word wherever it stands,
// brackets and quotes hold their text together, and "e1 = send (m)" is one word.
func appendWords(words []string, text string) []string {
	if !strings.ContainsAny(text, `-=:(["`) && !strings.Contains(text, "\xe2") { // the first byte of each arrow
		for word := range fields(text) {
			words = append(words, word)
		}
		return words
	}
	add := func(word string) {
		last := len(words) - 1
		switch {
		case word == "":
		case last >= 0 && !isLink(word) && !isLink(words[last]) && continues(words[last], word):
			words[last] += word
		default:
			words = append(words, word)
		}
	}
	spans, start := unbroken.FindAllStringIndex(text, -1), 0
	for i, r := range text {
		if len(spans) > 0 && i >= spans[0][1] {
			spans = spans[1:]
		}
		if len(spans) > 0 && i >= spans[0][0] {
			if span := text[i:spans[0][1]]; i == spans[0][0] && isLink(span) {
				add(text[start:i])
				add(span)
				start = spans[0][1]
			}
		} else if separates(r) {
			add(text[start:i])
			start = i + len(string(r))
		}
	}
	add(text[start:])
	return words
}

// continues reports whether a word belongs to the event that another began.
func continues(first, word string) bool {
	const longest = 200
	if len(first) > longest {
		return false
	}
	return strings.ContainsAny(first[len(first)-1:], ":=") || strings.ContainsAny(word[:1], ":=") ||
		word[0] == '(' && !strings.HasSuffix(first, ")") && !strings.ContainsAny(first, "!?")
}

// isLink reports whether a word only joins others, as an arrow or a dash does.
func isLink(word string) bool {
	return !isLetterOrDigit(word[0]) && word[0] != sendMark && word[0] != receiveMark && word != "=" && strings.Trim(word, "-=<>|–—→←⇒⟶➔") == ""
}

func isLetterOrDigit(c byte) bool { return c|0x20-'a' < 26 || c-'0' < 10 }

// ownLabel returns the part of a word that names the event: e1 in "e1!m",
// "e1=send(m)" and "e1[1,0]".
func ownLabel(word string) string {
	if end := strings.IndexAny(word, "!?:=(["); end > 0 {
		return word[:end]
	}
	return word
}
