package chat

import (
	"bytes"
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// AppendJSON appends the event's line of JSON, with its newline. The bytes are
// those of a [json.Encoder] that does not escape HTML, but for the usual events
// of a post they take a fraction of the time.
func (e *Event) AppendJSON(line []byte) ([]byte, error) {
	if e.isUsual() {
		if written, err := e.appendUsual(line); err == nil {
			return written, nil
		}
	}
	return appendEncoded(line, e)
}

// unusualFields holds the place of each field that is in the JSON and that
// appendUsual does not write. A new field of Event is one of them by itself.
var unusualFields = func() (places []int) {
	usual := strings.Fields("Kind At Room Time ID Ref From To Text Subject ReplyTo Written Lamport Vector Matrix Via Carrier")
	for field := range reflect.TypeFor[Event]().Fields() {
		if field.Tag.Get("json") != "-" && !slices.Contains(usual, field.Name) {
			places = append(places, field.Index[0])
		}
	}
	return places
}()

func (e *Event) isUsual() bool {
	fields := reflect.ValueOf(e).Elem()
	return !slices.ContainsFunc(unusualFields, func(place int) bool { return !fields.Field(place).IsZero() })
}

func (e *Event) appendUsual(line []byte) (_ []byte, err error) {
	unlessEmpty := func(key, text string) {
		if text != "" {
			line = appendQuoted(append(line, key...), text)
		}
	}
	line = appendQuoted(append(line, `{"event":`...), string(e.Kind))
	line = appendQuoted(append(line, `,"at":`...), e.At)
	line = appendQuoted(append(line, `,"room":`...), e.Room)
	if line, err = appendTime(append(line, `,"time":`...), e.Time); err != nil {
		return nil, err
	}
	unlessEmpty(`,"id":`, e.ID)
	unlessEmpty(`,"ref":`, e.Ref)
	unlessEmpty(`,"from":`, e.From)
	if len(e.To) > 0 {
		line = append(line, `,"to":[`...)
		for _, name := range e.To {
			line = append(appendQuoted(line, name), ',')
		}
		line[len(line)-1] = ']'
	}
	unlessEmpty(`,"text":`, e.Text)
	unlessEmpty(`,"subject":`, e.Subject)
	unlessEmpty(`,"reply_to":`, e.ReplyTo)
	if !e.Written.IsZero() {
		if line, err = appendTime(append(line, `,"written":`...), e.Written); err != nil {
			return nil, err
		}
	}
	if e.Lamport > 0 {
		line = strconv.AppendUint(append(line, `,"lamport":`...), e.Lamport, 10)
	}
	if e.Vector != nil {
		line = e.Vector.appendJSON(append(line, `,"vector":`...))
	}
	if len(e.Matrix) > 0 {
		line = append(line, `,"matrix":{`...)
		for _, name := range slices.Sorted(maps.Keys(e.Matrix)) {
			line = append(appendQuoted(line, name), ':')
			line = append(e.Matrix[name].appendJSON(line), ',')
		}
		line[len(line)-1] = '}'
	}
	unlessEmpty(`,"via":`, string(e.Via))
	unlessEmpty(`,"carrier":`, e.Carrier)
	return append(line, "}\n"...), nil
}

// appendTime fails on a time that RFC 3339 cannot hold.
func appendTime(line []byte, t time.Time) ([]byte, error) {
	line, err := t.AppendText(append(line, '"'))
	return append(line, '"'), err
}

// appendQuoted leaves any text that may need an escape to encoding/json.
func appendQuoted(line []byte, text string) []byte {
	for _, r := range text {
		if r < ' ' || r == '"' || r == '\\' || r > '~' && (r == '\u2028' || r == '\u2029' || r == utf8.RuneError) {
			line, _ = appendEncoded(line, text) // a string cannot fail
			return line[:len(line)-len("\n")]
		}
	}
	return append(append(append(line, '"'), text...), '"')
}

func appendEncoded[T string | *Event](line []byte, value T) ([]byte, error) {
	buffer := bytes.NewBuffer(line)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return buffer.Bytes(), err
}
