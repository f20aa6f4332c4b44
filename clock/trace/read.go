package trace

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
)

const (
	maxSites  = 4096
	maxEvents = 20_000_000
	// startBytes is enough of a file to know a recording by.
	startBytes = 64 << 10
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
	// Open, if set, gives the text instead. A recording is then read a line at
	// a time, and is never in memory whole.
	Open func() (io.ReadCloser, error)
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
	// Note is told how a notation was understood. If it is nil, Warn is.
	Note func(note string)
}

func (o Options) notef(format string, args ...any) {
	if o.Note != nil {
		o.Warn = o.Note
	}
	o.warnf(format, args...)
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
	in := input{options: options, recordings: recordings{options: options, roomNamed: map[string]*room{}, names: map[string]string{}}}
	for _, source := range sources {
		if err := in.add(source); errors.Is(err, errEmpty) && len(sources) > 1 {
			options.warnf("%v", err)
		} else if err != nil {
			return nil, err
		}
	}
	recorded, err := in.recordings.executions()
	if err != nil {
		return nil, err
	}
	logged, err := readLogs(in.logs, options)
	if err != nil {
		return nil, err
	}
	typed, err := readChronograms(in.chronograms, options)
	if err != nil {
		return nil, err
	}
	if executions := slices.Concat(recorded, logged, typed); len(executions) > 0 {
		return executions, nil
	}
	return nil, errors.New("no events were found")
}

// input sorts files by their format. Recordings are read as they come.
type input struct {
	options           Options
	recordings        recordings
	logs, chronograms []Source
}

func (in *input) add(source Source) error {
	if source.Open != nil {
		return in.open(source)
	}
	source.Text = withoutColour(source.Text)
	format, err := detect(source, in.options)
	switch {
	case err != nil:
		return err
	case format == Recording:
		return in.recordings.readFile(source.Name, bytes.NewReader(source.Text))
	case format == Log:
		in.logs = append(in.logs, source)
	default:
		in.chronograms = append(in.chronograms, source)
	}
	return nil
}

// open loads a file, unless its start shows it to be a recording.
func (in *input) open(source Source) error {
	file, err := source.Open()
	if err != nil {
		return err
	}
	defer file.Close()
	start, err := io.ReadAll(io.LimitReader(file, startBytes))
	if err != nil {
		return err
	}
	if in.options.Regex == "" && !hasHeader(start) && isRecording(start) {
		return in.recordings.readFile(source.Name, io.MultiReader(bytes.NewReader(start), file))
	}
	text := bytes.NewBuffer(start)
	if sized, ok := file.(interface{ Size() int64 }); ok {
		text.Grow(max(int(sized.Size())-len(start), 0) + bytes.MinRead)
	}
	if _, err := text.ReadFrom(file); err != nil {
		return err
	}
	return in.add(Source{Name: source.Name, Text: text.Bytes()})
}

func withoutColour(text []byte) []byte {
	if bytes.Contains(text, []byte("\x1b[")) {
		return colourCode.ReplaceAll(text, nil)
	}
	return text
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
	case isPrintedLog(source.Text):
		return Log, nil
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
