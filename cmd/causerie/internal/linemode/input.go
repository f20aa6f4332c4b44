// Package linemode is the member without a screen: lines in, lines out.
package linemode

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxLine is far more than any post, so that a line that is too long is still
// reported with its length. The rest of a longer one is not kept.
const maxLine = 16 << 20

// Input reads a script's lines, however its editor or shell has encoded them.
type Input struct {
	reader  *bufio.Reader
	sniffed bool
}

// NewInput returns an Input that has read nothing yet.
func NewInput(source io.Reader) *Input {
	return &Input{reader: bufio.NewReaderSize(source, 64<<10)}
}

// Line waits for the next line. At the end it returns io.EOF and no line.
func (in *Input) Line() (string, error) {
	in.sniff()
	var line []byte
	for {
		part, err := in.reader.ReadSlice('\n')
		line = append(line, part[:min(len(part), maxLine-len(line))]...)
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil && len(line) == 0 {
			return "", err
		}
		line = bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r"))
		if !utf8.Valid(line) {
			line, _ = charmap.Windows1252.NewDecoder().Bytes(line) // every byte has a meaning
		}
		return string(line), nil
	}
}

// Lines waits for one line, and returns with it all that are ready.
func (in *Input) Lines() ([]string, error) {
	var lines []string
	for {
		line, err := in.Line()
		if err != nil {
			return lines, err
		}
		lines = append(lines, line)
		if ready, _ := in.reader.Peek(in.reader.Buffered()); bytes.IndexByte(ready, '\n') < 0 {
			return lines, nil
		}
	}
}

// sniff looks at one byte only, unless that may start a byte-order mark, so
// that a short first line is not kept waiting.
func (in *Input) sniff() {
	if in.sniffed {
		return
	}
	in.sniffed = true
	if first, _ := in.reader.Peek(1); len(first) == 1 && (first[0] == 0xEF || first[0] >= 0xFE) {
		in.reader = bufio.NewReaderSize(transform.NewReader(in.reader, unicode.BOMOverride(encoding.Nop.NewDecoder())), in.reader.Size())
	}
}
