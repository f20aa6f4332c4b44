package trace

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dlclark/regexp2/v2"
)

const (
	// The engine works on runes, so a log is fed to it a window at a time. A
	// match must start in the window, and may run on into the overlap.
	windowBytes  = 1 << 20
	overlapBytes = 1 << 18

	matchTimeout = 5 * time.Second
)

// regexLiteral matches a pattern pasted from JavaScript with its slashes.
var regexLiteral = regexp.MustCompile(`^/(.+)/([dgimsuy]*)$`)

// pattern is a JavaScript regular expression and the groups wanted from it.
type pattern struct {
	*regexp2.Regexp
	groups []int
}

// patternMatch holds byte offsets, and the text of each wanted group.
type patternMatch struct {
	start, end int
	groups     [3][]byte
}

func compilePattern(source string, groups ...string) (*pattern, error) {
	expression, options := source, regexp2.ECMAScript|regexp2.Multiline
	if parts := regexLiteral.FindStringSubmatch(source); parts != nil {
		expression = parts[1]
		for flag, option := range map[rune]regexp2.RegexOptions{'i': regexp2.IgnoreCase, 's': regexp2.Singleline, 'u': regexp2.Unicode} {
			if strings.ContainsRune(parts[2], flag) {
				options |= option
			}
		}
	}
	// Line ends are already "\n", whatever the pattern expects.
	expression = strings.NewReplacer("(?P<", "(?<", `\\`, `\\`, `\r\n`, `\n`).Replace(expression)
	compiled, err := regexp2.Compile(expression, options)
	if err != nil {
		return nil, fmt.Errorf("bad pattern: %w", err)
	}
	compiled.MatchTimeout = matchTimeout
	p := &pattern{Regexp: compiled}
	for _, name := range groups {
		p.groups = append(p.groups, compiled.GroupNumberFromName(name))
	}
	return p, nil
}

func (p *pattern) has(group string) bool {
	return p.GroupNumberFromName(group) >= 0
}

// matches yields each match that is not empty.
func (p *pattern) matches(text []byte) iter.Seq2[patternMatch, error] {
	return func(yield func(patternMatch, error) bool) {
		var w window
		for from := 0; from < len(text); {
			limit := lineEnd(text, from+windowBytes)
			w.load(text, from, lineEnd(text, limit+overlapBytes))
			next, stopped := limit, false
			err := p.FindRunesMatches(w.runes, w.startAt, func(view regexp2.MatchView) bool {
				m := w.match(view, p.groups)
				if m.start >= limit || m.start == m.end {
					return m.start < limit
				}
				next, stopped = max(next, m.end), !yield(m, nil)
				return !stopped
			})
			if errors.Is(err, regexp2.ErrMatchTimeout) {
				err = fmt.Errorf("the pattern was still backtracking after %v: make it more exact, or start it with ^", matchTimeout)
			}
			if err != nil {
				yield(patternMatch{}, err)
			}
			if stopped || err != nil {
				return
			}
			from = next
		}
	}
}

// lineEnd returns the offset just after the line that holds an offset.
func lineEnd(text []byte, offset int) int {
	_, rest := cutLine(text[min(offset, len(text)):])
	return len(text) - len(rest)
}

// window is part of a text as runes.
type window struct {
	text    []byte
	runes   []rune
	offsets []int // of each rune in the text, and then of the end
	startAt int
}

// load starts a line early, so that ^ and look-behind see what came before.
func (w *window) load(text []byte, from, to int) {
	w.text, w.runes, w.offsets = text, w.runes[:0], w.offsets[:0]
	for offset := bytes.LastIndexByte(text[:max(from-1, 0)], '\n') + 1; offset < to; {
		r, size := rune(text[offset]), 1
		if r >= utf8.RuneSelf {
			r, size = utf8.DecodeRune(text[offset:])
		}
		w.runes, w.offsets = append(w.runes, r), append(w.offsets, offset)
		offset += size
	}
	w.offsets = append(w.offsets, to)
	w.startAt, _ = slices.BinarySearch(w.offsets, from)
}

func (w *window) match(view regexp2.MatchView, groups []int) patternMatch {
	index, length, _ := view.GroupRange(0)
	m := patternMatch{start: w.offsets[index], end: w.offsets[index+length]}
	for i, group := range groups {
		if index, length, ok := view.GroupRange(group); ok {
			m.groups[i] = w.text[w.offsets[index]:w.offsets[index+length]]
		}
	}
	return m
}
