package paint

import (
	"fmt"
	"hash/crc32"
	"regexp"
	"strings"

	"github.com/charmbracelet/x/ansi"
)

// longestURL is the most that all terminals take as a link's target.
const longestURL = 2000

var urlInText = regexp.MustCompile(`(?i)\bhttps?://[^\s<>"\p{Z}]+`)

// link is a URL that stands in a text from byte start up to end.
type link struct {
	start, end int
	url        string
}

// findLinks finds the web addresses in harmless text, without the punctuation of the
// sentence around them.
func findLinks(text string) (links []link) {
	for _, at := range urlInText.FindAllStringIndex(text, -1) {
		url := text[at[0]:at[1]]
		if len(url) > longestURL {
			continue
		}
		for trimmed := ""; trimmed != url; {
			trimmed, url = url, strings.TrimRight(url, ".,;:!?'*")
			for _, pair := range []string{"()", "[]"} {
				if strings.Count(url, pair[1:]) > strings.Count(url, pair[:1]) {
					url = strings.TrimSuffix(url, pair[1:])
				}
			}
		}
		links = append(links, link{at[0], at[0] + len(url), url})
	}
	return links
}

// on makes a part of the link's own text open the whole of it (OSC 8). The parts
// share an id, so that a terminal treats them as one across lines.
func (l link) on(part string) string {
	var target strings.Builder
	for _, b := range []byte(l.url) {
		if b > '~' {
			fmt.Fprintf(&target, "%%%02X", b)
		} else {
			target.WriteByte(b)
		}
	}
	id := fmt.Sprintf("id=%x", crc32.ChecksumIEEE([]byte(l.url)))
	return ansi.SetHyperlink(target.String(), id) + "\x1b[4m" + part + "\x1b[24m" + ansi.ResetHyperlink()
}

// Linked returns the first lines that Wrap made of a text, with its URLs as links
// and the rest as ink makes it.
func Linked(text string, lines []string, ink func(string) string) []string {
	end := 0
	starts := make([]int, len(lines))
	for i, line := range lines {
		starts[i] = end + max(strings.Index(text[end:], line), 0)
		end = min(starts[i]+len(line), len(text))
	}
	links := findLinks(text[:min(end+longestURL+1, len(text))])
	inked := make([]string, len(lines))
	for i, line := range lines {
		done := 0
		for _, l := range links {
			if from, to := max(l.start-starts[i], 0), min(l.end-starts[i], len(line)); from < to {
				inked[i] += ink(line[done:from]) + l.on(line[from:to])
				done = to
			}
		}
		inked[i] += ink(line[done:])
	}
	return inked
}
