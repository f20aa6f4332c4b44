package linemode

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat"
)

// Output prints events, as plain text or as JSON.
type Output struct {
	*bufio.Writer
	asJSON bool
	line   []byte // kept for its memory
}

// NewOutput returns a buffered Output. Errors stick, and Flush reports them.
func NewOutput(destination io.Writer, asJSON bool) *Output {
	return &Output{Writer: bufio.NewWriterSize(destination, 64<<10), asJSON: asJSON}
}

// Print writes one event.
func (out *Output) Print(event *chat.Event) (err error) {
	if out.asJSON {
		if out.line, err = event.AppendJSON(out.line[:0]); err == nil {
			_, err = InertJSON(out.Writer).Write(out.line)
		}
		return err
	}
	if line := chat.Describe(*event); line != "" {
		_, err = fmt.Fprintln(out, line)
	}
	return err
}

// InertJSON returns a writer for whole lines of JSON that escapes the controls
// which JSON allows and a terminal would obey. What the JSON means is unchanged.
func InertJSON(destination io.Writer) io.Writer { return inertJSON{destination} }

type inertJSON struct{ destination io.Writer }

func active(r rune) bool { return r >= 0x7F && (r <= 0x9F || unicode.Is(unicode.Bidi_Control, r)) }

// activeStarts holds the first byte of every active rune. To search a line for
// each is many times faster than to look at its runes.
var activeStarts = []byte{0x7F, 0xC2, 0xD8, 0xE2}

func (w inertJSON) Write(line []byte) (int, error) {
	rest := line
	if slices.ContainsFunc(activeStarts, func(start byte) bool { return bytes.IndexByte(line, start) >= 0 }) {
		for i := bytes.IndexFunc(rest, active); i >= 0; i = bytes.IndexFunc(rest, active) {
			r, size := utf8.DecodeRune(rest[i:])
			if _, err := fmt.Fprintf(w.destination, `%s\u%04x`, rest[:i], r); err != nil {
				return 0, err
			}
			rest = rest[i+size:]
		}
	}
	_, err := w.destination.Write(rest)
	return len(line), err
}
