package mail

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"regexp"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// headSize is how much of a file tells its kind.
	headSize = 4096
	// maxMessage is how much of one message is looked at. Text comes before
	// attachments, so the rest is seldom missed.
	maxMessage = 4 << 20

	envelopeStart = "From "
)

// IsArchive reports whether content is the start of an mbox file, which may be
// compressed with gzip.
func IsArchive(content []byte) bool {
	lines, err := unwrap(bytes.NewReader(content))
	if err != nil {
		return false
	}
	head, _ := lines.Peek(headSize) // a short file is judged by what there is
	return bytes.HasPrefix(bytes.TrimLeft(head, " \t\r\n"), []byte(envelopeStart))
}

// unwrap undoes what happens to a whole file on its travels: compression, a
// byte-order mark, a shell's conversion to UTF-16, and bare CR line ends. It
// leaves every other byte to the charset of its own message.
func unwrap(r io.Reader) (*bufio.Reader, error) {
	var lines *bufio.Reader
	var head []byte
	use := func(r io.Reader) {
		lines = bufio.NewReaderSize(&stickyReader{Reader: r}, 16*headSize)
		head, _ = lines.Peek(headSize) // reading on meets the error again
	}
	use(r)
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		expanded, err := gzip.NewReader(lines)
		if err != nil {
			return nil, err
		}
		use(expanded)
	}
	switch starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }; {
	case starts("\uFEFF"):
		_, _ = lines.Discard(len("\uFEFF")) // it is in the buffer
	case starts("\xFF\xFE"), starts("F\x00"):
		use(transform.NewReader(lines, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()))
	case starts("\xFE\xFF"), starts("\x00F"):
		use(transform.NewReader(lines, unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()))
	}
	if bytes.Contains(head, []byte("\r")) && !bytes.Contains(head, []byte("\n")) {
		use(crAsLF{lines})
	}
	return lines, nil
}

// stickyReader repeats its first error, which a Peek would otherwise use up.
type stickyReader struct {
	io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.Reader.Read(p)
	}
	return n, s.err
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

// entry is one message of an mbox file, with "\n" line ends and no ">From ".
type entry struct {
	// line is the number of its envelope, the "From " line before it.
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

// splitter cuts an mbox file into entries.
type splitter struct {
	lines  *bufio.Reader
	number int
	// current is nil until the first envelope.
	current *entry
}

var errNotArchive = errors.New(`not a mail archive: an mbox file starts with a "From " line`)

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
		case done == nil && !bytes.HasPrefix(bytes.TrimLeft(line, " \t"), []byte(envelopeStart)):
			return nil, errNotArchive
		case done == nil || s.separates(line):
			if s.current = (&entry{line: s.number, envelope: string(line)}); done != nil {
				return done, nil
			}
		default:
			done.add(line)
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

func (e *entry) add(line []byte) {
	// This is exact for mboxrd. An mboxo file does not say which ">" were its own.
	if bytes.HasPrefix(bytes.TrimLeft(line, ">"), []byte(envelopeStart)) {
		line = bytes.TrimPrefix(line, []byte(">"))
	}
	if room := maxMessage - len(e.content); len(line) >= room {
		e.content, e.oversize = append(e.content, line[:room]...), true
		return
	}
	e.content = append(append(e.content, line...), '\n')
}
