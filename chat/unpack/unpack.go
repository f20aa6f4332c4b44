// Package unpack undoes what happens to a text file as a whole: compression, a
// byte-order mark, and conversion to UTF-16 or UTF-32.
package unpack

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const bufferSize = 64 << 10

// Text returns the content of a file, expanded if it is in gzip. A byte-order
// mark says how to convert it to UTF-8; failing that, declared does, unless it
// is nil. Other text is passed on as it is, for it may be in any code page.
//
// Text waits for no more than the first line, so r may be a pipe or a terminal.
// The result gives any error of r, and io.ErrUnexpectedEOF if gzip ends early.
func Text(r io.Reader, declared encoding.Encoding) *bufio.Reader {
	text := buffered(r)
	if bytes.HasPrefix(start(text), []byte("\x1f\x8b")) {
		expanded, err := gzip.NewReader(text)
		text = buffered(&stickyReader{expanded, err})
	}
	first := start(text)
	if bytes.HasPrefix(first, []byte("\uFEFF")) {
		_, _ = text.Discard(len("\uFEFF")) // it is in the buffer
		return text
	}
	for _, e := range []encoding.Encoding{byMark(first), declared, byZeros(first)} {
		if e != nil {
			return buffered(transform.NewReader(text, e.NewDecoder()))
		}
	}
	return text
}

// start returns the first four bytes, or fewer if they hold a whole line.
func start(r *bufio.Reader) (first []byte) {
	const enough = 4
	for err := error(nil); err == nil && len(first) < enough && !bytes.ContainsAny(first, "\r\n"); {
		first, err = r.Peek(min(max(len(first)+1, r.Buffered()), enough))
	}
	first, _ = r.Peek(min(r.Buffered(), enough)) // they are in the buffer
	return first
}

func byMark(first []byte) encoding.Encoding {
	switch starts := func(mark string) bool { return bytes.HasPrefix(first, []byte(mark)) }; {
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xFF\xFE"), starts("\xFE\xFF"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

// byZeros tells UTF-16 by the zero half of its first two characters.
func byZeros(first []byte) encoding.Encoding {
	switch {
	case len(first) < 4:
	case first[0] != 0 && first[1] == 0 && first[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case first[0] == 0 && first[1] != 0 && first[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

func buffered(r io.Reader) *bufio.Reader {
	return bufio.NewReaderSize(&stickyReader{Reader: r}, bufferSize)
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
