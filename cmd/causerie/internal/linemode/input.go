// Package linemode is the member without a screen: lines in, lines out.
package linemode

import (
	"bufio"
	"bytes"
	"io"
	"strings"
)

// Input reads a script's lines.
type Input struct{ reader *bufio.Reader }

// NewInput takes text as textfile gives it, and reads nothing yet.
func NewInput(text io.Reader) *Input {
	return &Input{bufio.NewReaderSize(text, 64<<10)}
}

// Line waits for the next line. At the end it returns io.EOF and no line.
func (in *Input) Line() (string, error) {
	line, err := in.reader.ReadString('\n')
	if line == "" {
		return "", err
	}
	return strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r"), nil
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
