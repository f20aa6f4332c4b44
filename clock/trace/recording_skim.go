package trace

import (
	"bytes"
	"unicode/utf8"
)

// skim takes from a line of a recording only what happened, where, and to which
// post. It is several times faster than a JSON decoder, to which it leaves any
// line that is not written plainly.
func skim(line []byte) (r record, ok bool) {
	rest, ok := bytes.CutPrefix(line, []byte("{"))
	for ok {
		key, afterKey := cutValue(rest)
		if len(afterKey) == 0 || afterKey[0] != ':' {
			break
		}
		value, afterValue := cutValue(afterKey[1:])
		if len(afterValue) == 0 || !r.setPlain(key, value) {
			break
		}
		if string(afterValue) == "}" {
			r.kind = kindOf(r.Event)
			return r, true
		}
		rest, ok = bytes.CutPrefix(afterValue, []byte(","))
	}
	return record{}, false
}

// setPlain stores a field if skim wants it, and reports whether it was plain.
func (r *record) setPlain(key, value []byte) bool {
	var field *string
	switch string(key) {
	case `"event"`:
		field = &r.Event
	case `"at"`:
		field = &r.At
	case `"room"`:
		field = &r.Room
	case `"id"`:
		field = &r.ID
	case `"from"`:
		field = &r.From
	case `"violation"`:
		field = &r.Violation
	case `"carrier"`:
		field = &r.Carrier
	default:
		return isQuoted(key) && !bytes.ContainsFunc(key[1:len(key)-1], func(c rune) bool { return c < '_' || c > 'z' })
	}
	if !isQuoted(value) || bytes.IndexByte(value, '\\') >= 0 || !utf8.Valid(value) {
		return false
	}
	*field = string(value[1 : len(value)-1])
	return true
}

func isQuoted(text []byte) bool {
	return len(text) >= 2 && text[0] == '"' && text[len(text)-1] == '"'
}

// cutValue splits a text at the end of its first JSON value. The rest is empty
// if the value does not end.
func cutValue(text []byte) (value, rest []byte) {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth < 0 {
				return text[:i], text[i:]
			}
		case ',', ':':
			if depth == 0 {
				return text[:i], text[i:]
			}
		}
	}
	return text, nil
}
