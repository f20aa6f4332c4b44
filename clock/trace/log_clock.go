package trace

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
)

// scanClock passes on the entries of a JSON object from host to count. Its
// quotes may be escaped, as when the clock was logged inside a string.
func scanClock(text []byte, visit func(host []byte, n uint32) error) error {
	text = bytes.TrimSpace(text)
	if bytes.IndexByte(text, '\\') < 0 {
		return scanPlainClock(text, visit)
	}
	var entries map[string]uint32
	if json.Unmarshal(text, &entries) != nil {
		text = bytes.ReplaceAll(bytes.Trim(text, `"`), []byte(`\"`), []byte(`"`))
		if json.Unmarshal(text, &entries) != nil {
			return badClock(text)
		}
	}
	for _, host := range slices.Sorted(maps.Keys(entries)) {
		if err := visit([]byte(host), entries[host]); err != nil {
			return err
		}
	}
	return nil
}

// scanPlainClock takes a clock without escapes. It is most of the work of
// reading a log, and a general JSON decoder is many times slower at it.
func scanPlainClock(text []byte, visit func(host []byte, n uint32) error) error {
	s := clockScanner{text: text}
	if err := s.counts(visit); err != nil {
		return err
	}
	if s.at < len(text) {
		return badClock(text)
	}
	return nil
}

// badClock is built only when printed, since a guess at a layout discards many.
type badClock []byte

func (b badClock) Error() string {
	return fmt.Sprintf(`the clock %s is not an object of whole counts, such as {"a":2, "b":1}`, excerpt(b))
}

type clockScanner struct {
	text []byte
	at   int
}

func (s *clockScanner) skipSpace() {
	for s.at < len(s.text) && s.text[s.at] <= ' ' {
		s.at++
	}
}

func (s *clockScanner) take(c byte) bool {
	if s.skipSpace(); s.at == len(s.text) || s.text[s.at] != c {
		return false
	}
	s.at++
	return true
}

// object reads the names of an object, and has value read what follows each.
func (s *clockScanner) object(value func(name []byte) error) error {
	if !s.take('{') {
		return badClock(s.text)
	}
	for first := true; !s.take('}'); first = false {
		if !first && !s.take(',') || !s.take('"') {
			return badClock(s.text)
		}
		length := bytes.IndexByte(s.text[s.at:], '"')
		if length < 0 {
			return badClock(s.text)
		}
		name := s.text[s.at : s.at+length]
		if s.at += length + 1; !s.take(':') {
			return badClock(s.text)
		}
		if err := value(name); err != nil {
			return err
		}
	}
	return nil
}

func (s *clockScanner) counts(visit func(host []byte, n uint32) error) error {
	return s.object(func(host []byte) error {
		s.skipSpace()
		start, n := s.at, uint64(0)
		for ; s.at < len(s.text) && s.text[s.at]-'0' <= 9 && n <= math.MaxUint32; s.at++ {
			n = n*10 + uint64(s.text[s.at]-'0')
		}
		if s.at == start || n > math.MaxUint32 {
			return badClock(s.text)
		}
		return visit(host, uint32(n))
	})
}
