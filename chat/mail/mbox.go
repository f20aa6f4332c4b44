package mail

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"

	"github.com/causerie-chat/causerie/chat/unpack"
)

const (
	// maxMessage is how much of one message is looked at. Text comes before
	// attachments, so the rest is seldom missed.
	maxMessage = 4 << 20

	envelopeStart = "From "
)

// IsArchive reports whether content is the start of an mbox file or of a single
// message, as in an .eml file. Either may be compressed with gzip.
func IsArchive(content []byte) bool {
	_, err := newSplitter(bytes.NewReader(content))
	return err == nil
}

var errNotArchive = errors.New(`not mail: an mbox file starts with a "From " line, and a single message with its header`)

// newSplitter tells a file's kind and its line ends from its start. It leaves
// every other byte to the charset of its own message.
func newSplitter(r io.Reader) (*splitter, error) {
	s := &splitter{lines: unpack.Text(r, nil)}
	head, err := s.lines.Peek(s.lines.Size()) // a short file is judged by what there is
	// Lines end in CR if there are more than even "\r\r\n" would explain.
	if bytes.Count(head, []byte("\r")) > 3*bytes.Count(head, []byte("\n")) {
		head = bytes.ReplaceAll(head, []byte("\r"), []byte("\n"))
		s.lines = bufio.NewReader(crAsLF{s.lines})
	}
	switch head = bytes.TrimLeft(head, " \t\r\n"); {
	case bytes.HasPrefix(head, []byte(envelopeStart)):
	case isHeader(head):
		s.single = true
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	default:
		return nil, errNotArchive
	}
	return s, nil
}

var (
	firstField  = regexp.MustCompile(`^[A-Za-z][\w-]*:`)
	headerEnd   = regexp.MustCompile(`\n\r*\n`)
	commonField = regexp.MustCompile(`(?im)^(?:from|to|date|subject|message-id|received|mime-version|content-type):`)
	fromAddress = regexp.MustCompile(`(?im)^from:.*(?:@| at )`)
)

// isHeader tells mail from other text whose lines start with a word and a colon.
func isHeader(head []byte) bool {
	if end := headerEnd.FindIndex(head); end != nil {
		head = head[:end[0]]
	}
	return firstField.Match(head) && (fromAddress.Match(head) || len(commonField.FindAll(head, 2)) == 2)
}

type crAsLF struct{ io.Reader }

func (c crAsLF) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	for i, b := range p[:n] {
		if b == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

// entry is one message, with "\n" line ends and without the ">From " of an mbox.
type entry struct {
	// line is the number of its envelope, the "From " line before it. A message
	// that has a file to itself has neither.
	line     int
	envelope string
	content  []byte
	oversize bool
}

var (
	// envelopeLine has a date, or else no more than an address or a serial number.
	envelopeLine = regexp.MustCompile(`^From (?:.*\d:\d\d.* \d{4}|.* \d{4} .*\d:\d\d|(?:\S+@\S+|-?\d{9,}|-)?\s*$)`)
	fieldStart   = regexp.MustCompile(`^[!-9;-~]+[ \t]*:`)
	// patchDate is on the envelope of every patch that git formats.
	patchDate = []byte(" Mon Sep 17 00:00:00 2001")
)

// splitter cuts a file into entries.
type splitter struct {
	lines  *bufio.Reader
	number int
	// single is set for a file that is one message as it stands.
	single bool
	// current is nil until the first line that is not blank.
	current *entry
}

// next returns the next entry, or io.EOF. Any other error may come with the
// part of an entry that was read before it.
func (s *splitter) next() (*entry, error) {
	for {
		line, err := s.readLine()
		done := s.current
		switch {
		case err != nil:
			s.current = nil
			if done != nil && errors.Is(err, io.EOF) {
				err = nil
			}
			return done, err
		case done == nil && len(bytes.TrimSpace(line)) == 0:
		case s.single:
			if done == nil {
				s.current = &entry{}
			}
			s.current.add(line)
		case done == nil || s.separates(line):
			if s.current = (&entry{line: s.number, envelope: string(line)}); done != nil {
				return done, nil
			}
		default:
			done.add(unquoteFrom(line))
		}
	}
}

// separates tells an envelope from a line of text that starts with "From ",
// which pipermail and others leave unquoted.
func (s *splitter) separates(line []byte) bool {
	if !bytes.HasPrefix(line, []byte(envelopeStart)) || !envelopeLine.Match(line) {
		return false
	}
	if bytes.HasSuffix(line, patchDate) && !bytes.HasSuffix([]byte(s.current.envelope), patchDate) {
		return false // a patch pasted into a message
	}
	following, _ := s.lines.Peek(100) // less at the end of the file
	return fieldStart.Match(following) || bytes.HasPrefix(following, []byte(">"+envelopeStart))
}

// readLine returns a line without its end, and at most maxMessage bytes of it.
func (s *splitter) readLine() (line []byte, err error) {
	for more := true; more; {
		var part []byte
		if part, more, err = s.lines.ReadLine(); err != nil && len(line) == 0 {
			return nil, err
		}
		if len(line) <= maxMessage {
			line = append(line, part...)
		}
	}
	s.number++
	// Files that were joined may each have had a mark at the start or the end.
	return bytes.TrimPrefix(bytes.Trim(bytes.TrimRight(line, "\r"), "\x1a"), []byte("\uFEFF")), nil
}

// unquoteFrom is exact for mboxrd. An mboxo file does not say which ">" were its own.
func unquoteFrom(line []byte) []byte {
	if bytes.HasPrefix(bytes.TrimLeft(line, ">"), []byte(envelopeStart)) {
		return bytes.TrimPrefix(line, []byte(">"))
	}
	return line
}

func (e *entry) add(line []byte) {
	if room := maxMessage - len(e.content); len(line) >= room {
		e.content, e.oversize = append(e.content, line[:room]...), true
		return
	}
	e.content = append(append(e.content, line...), '\n')
}
