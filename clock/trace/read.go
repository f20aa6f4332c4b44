package trace

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"regexp"
)

const (
	maxSites  = 4096
	maxEvents = 20_000_000
)

var (
	errTooManySites  = errors.New("more than 4,096 hosts, which is the limit")
	errTooManyEvents = errors.New("more than 20 million events, which is the limit")
)

// colourCode matches what a logger adds when it writes to a terminal.
var colourCode = regexp.MustCompile(`\x1b\[[0-9;]*m`)

// Source is the text of one file, in UTF-8 with "\n" line ends.
type Source struct {
	Name string
	Text []byte
}

// Options adjusts Read. The zero value tells everything from the text.
type Options struct {
	// Regex is a JavaScript pattern that matches one event of a log, with the
	// groups host, clock and (optionally) event.
	Regex string
	// Delimiter is a JavaScript pattern that matches the text between two
	// executions of a log. Its group trace, if any, names the next one.
	Delimiter string
	// Arrival makes the arrival of a post its receive event in a recording.
	// Otherwise its delivery is.
	Arrival bool
	// Warn is told of whatever was left out or inferred.
	Warn func(warning string)
}

func (o Options) warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(printable(fmt.Sprintf(format, args...)))
	}
}

// Read returns the executions in some files: at least one, or an error. The
// recordings of one room are merged, and so are logs of one execution. Each
// chronogram is an execution of its own.
func Read(sources []Source, options Options) ([]*Execution, error) {
	executions, err := read(sources, options)
	if err != nil {
		return nil, errors.New(printable(err.Error()))
	}
	return executions, nil
}

func read(sources []Source, options Options) ([]*Execution, error) {
	byFormat := map[Format][]Source{}
	for _, source := range sources {
		if bytes.Contains(source.Text, []byte("\x1b[")) {
			source.Text = colourCode.ReplaceAll(source.Text, nil)
		}
		format, err := detect(source, options)
		if errors.Is(err, errEmpty) && len(sources) > 1 {
			options.warnf("%v", err)
			continue
		}
		if err != nil {
			return nil, err
		}
		byFormat[format] = append(byFormat[format], source)
	}
	var executions []*Execution
	readers := [...]func([]Source, Options) ([]*Execution, error){
		Recording: readRecordings, Log: readLogs, Chronogram: readChronograms,
	}
	for format, reader := range readers {
		found, err := reader(byFormat[Format(format)], options)
		if err != nil {
			return nil, err
		}
		executions = append(executions, found...)
	}
	if len(executions) == 0 {
		return nil, errors.New("no events were found")
	}
	return executions, nil
}

var errEmpty = errors.New("is empty")

func detect(source Source, options Options) (Format, error) {
	var opening []byte
	for _, line := range lines(source.Text) {
		if opening = bytes.TrimSpace(line); len(opening) > 0 && opening[0] != '#' {
			break
		}
	}
	switch {
	case len(bytes.TrimSpace(source.Text)) == 0:
		return 0, fmt.Errorf("%s %w", source.Name, errEmpty)
	case options.Regex != "", hasHeader(source.Text):
		return Log, nil
	case isRecording(source.Text):
		return Recording, nil
	case hasClockLine(source.Text):
		return Log, nil
	case bytes.HasPrefix(opening, []byte("{")):
		return Recording, nil
	case !bytes.HasPrefix(opening, []byte("[")) && isChronogram(source.Text):
		return Chronogram, nil
	}
	return 0, fmt.Errorf(`%s is not a recording (a JSON object a line), a chronogram ("P1: a !m1 ?m2") or a two-line log; `+
		"for a log in another layout, give its pattern with --regex", source.Name)
}

// lines yields each line, without its end, under its number.
func lines(text []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for number := 1; len(text) > 0; number++ {
			var line []byte
			if line, text = cutLine(text); !yield(number, line) {
				return
			}
		}
	}
}

func cutLine(text []byte) (line, rest []byte) {
	if end := bytes.IndexByte(text, '\n'); end >= 0 {
		return text[:end], text[end+1:]
	}
	return text, nil
}

// place is a line of a file.
type place struct {
	file string
	line int
}

func (p place) String() string { return fmt.Sprintf("%s line %d", p.file, p.line) }

func (p place) errorf(format string, args ...any) error {
	return fmt.Errorf("%v: %w", p, fmt.Errorf(format, args...))
}

func inFile(name string, err error) error {
	return fmt.Errorf("%s: %w", name, err)
}
