// Package textfile reads text as people, their editors and their shells save it.
// Every command reads its files and its standard input through it.
package textfile

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat/unpack"
)

const (
	// pieceSize is about how much a Reader decodes at a time.
	pieceSize = 64 << 10
	// maxStreamLine is far more than any post, so that a line that is too long is
	// still reported with its length. The rest of a longer one is not kept.
	maxStreamLine = 16 << 20

	standardInput = "standard input"
)

// Options say how to read. The zero value tells the encoding from the text.
type Options struct {
	// Encoding is that of text with no byte-order mark.
	Encoding Encoding
	// Warn, if set, is told of the first line of a file that may be misread.
	Warn func(string)
}

// Reader gives UTF-8 with no byte-order mark and with "\n" line ends, each line
// as soon as it has come. It takes gzip, UTF-8, UTF-16, UTF-32 and the encoding
// that the user has named. With none named, a line that is not UTF-8 is read in
// the likeliest code page, so a stray byte spoils no other line.
type Reader struct {
	options Options
	name    string
	closer  io.Closer
	saved   *bufio.Reader
	// size is that of a regular file, and piped is set for any other.
	size, limit int64
	piped       bool
	// stream is set for the input of a running member: see Options.Stream.
	stream bool

	unpacked io.Reader
	// pending is what has been read and not yet decoded. The last piece took the
	// first used bytes of it, and unread is what is left of that piece's text.
	pending, unread []byte
	used            int
	total           int64
	lines           int
	sawLF, warned   bool
	err             error
}

// Open starts to read a file. Reading fails if it has more than limit bytes, as
// saved or once unpacked. The path "-" means standard input.
func (o Options) Open(path string, limit int64) (*Reader, error) {
	if path == "-" {
		return o.newReader(standardInput, os.Stdin, limit), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r := o.newReader(path, file, limit)
	r.closer = file
	return r, nil
}

func (o Options) newReader(name string, saved io.Reader, limit int64) *Reader {
	r := &Reader{options: o, name: name, closer: io.NopCloser(nil), saved: bufio.NewReaderSize(saved, pieceSize), limit: limit}
	if file, ok := saved.(*os.File); ok {
		info, err := file.Stat()
		if r.piped = err != nil || !info.Mode().IsRegular(); !r.piped {
			r.size = info.Size()
		}
	}
	return r
}

// Read returns the whole text of a file.
func (o Options) Read(path string, limit int64) ([]byte, error) {
	r, err := o.Open(path, limit)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// Stream reads the standard input of a running member, and touches it no sooner
// than the first Read. No content is an error. A CR ends a line only in input
// that has no LF: in a log that is piped in, what follows one must not become a
// line, and so perhaps a command, of its own.
func (o Options) Stream(input io.Reader) *Reader {
	r := o.newReader(standardInput, input, math.MaxInt64)
	r.stream = true
	return r
}

// Name returns what to call the file in a message.
func (r *Reader) Name() string { return r.name }

// Saved gives the bytes as they were saved, before any Read. It is for mail, in
// which each message has a charset of its own. A Peek leaves them for Read.
func (r *Reader) Saved() *bufio.Reader { return r.saved }

// Size returns the size of the file as saved, or 0 for a pipe.
func (r *Reader) Size() int64 { return r.size }

// Close closes the file, unless it is standard input.
func (r *Reader) Close() error { return r.closer.Close() }

func (r *Reader) Read(into []byte) (int, error) {
	for len(r.unread) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.unread, r.err = r.nextPiece()
	}
	n := copy(into, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *Reader) nextPiece() ([]byte, error) {
	piece, err := r.readLines()
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("%s: the compressed file ends too soon", r.name)
	case errors.Is(err, gzip.ErrHeader), errors.Is(err, gzip.ErrChecksum), errors.As(err, new(flate.CorruptInputError)):
		return nil, fmt.Errorf("%s: the compressed file is damaged: %w", r.name, err)
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	}
	// A crash can leave zeros at the end of a file, and DOS a Ctrl-Z.
	text := bytes.TrimRight(bytes.TrimPrefix(piece, []byte("\uFEFF")), "\x00\x1a")
	if !r.stream && bytes.IndexByte(text, 0) >= 0 {
		return nil, r.notText(text)
	}
	// "\r\r\n" comes of converting twice, and a later mark of joining files.
	for _, end := range []string{"\r\r\n", "\r\n", "\r", "\n\uFEFF"} {
		if (end != "\r" || r.endsAtCR()) && bytes.Contains(text, []byte(end)) {
			text = bytes.ReplaceAll(text, []byte(end), []byte("\n"))
		}
	}
	return r.decode(text), err
}

func (r *Reader) endsAtCR() bool { return !r.stream || !r.sawLF }

// readLines returns whole lines, so that it splits no character or line end.
func (r *Reader) readLines() ([]byte, error) {
	if r.unpacked == nil {
		r.unpacked = unpack.Text(r.saved, r.options.Encoding.Encoding)
	}
	r.pending = r.pending[:copy(r.pending, r.pending[r.used:])]
	for {
		old := len(r.pending)
		r.pending = slices.Grow(r.pending, pieceSize)
		n, err := r.unpacked.Read(r.pending[old : old+pieceSize])
		r.pending = r.pending[:old+n]
		if r.total += int64(n); max(r.total, r.size) > r.limit {
			return nil, r.tooLarge()
		}
		if err != nil {
			return r.pending, err
		}
		if end := r.lastLineEnd(r.pending[old:]); end >= 0 {
			r.used = old + end + 1
			return r.pending[:r.used], nil
		}
		if r.stream {
			r.pending = r.pending[:min(len(r.pending), maxStreamLine)]
		}
	}
}

func (r *Reader) lastLineEnd(fresh []byte) int {
	if end := bytes.LastIndexByte(fresh, '\n'); end >= 0 || !r.endsAtCR() {
		r.sawLF = true
		return end
	}
	if !r.stream {
		fresh = bytes.TrimRight(fresh, "\r") // an LF may follow
	}
	return bytes.LastIndexByte(fresh, '\r')
}

// decode makes sure of UTF-8, and counts lines for the sake of a warning.
func (r *Reader) decode(piece []byte) (text []byte) {
	named := r.options.Encoding
	if named.Encoding != nil {
		if bad := bytes.Index(piece, []byte("\uFFFD")); bad >= 0 {
			r.warn(r.lines+bytes.Count(piece[:bad], []byte("\n"))+1, "has bytes that mean nothing in "+named.name+"; is --encoding right?")
		}
	}
	if utf8.Valid(piece) {
		r.lines += bytes.Count(piece, []byte("\n"))
		return piece
	}
	guess := likeliestCodePage(r.piped)
	for line := range bytes.Lines(piece) {
		if r.lines++; !utf8.Valid(line) {
			line = guess.decode(line)
			r.warn(r.lines, "is not UTF-8, and was read as "+guess.name+", which is a guess; if that garbles it, use UTF-8 or give --encoding")
		}
		text = append(text, line...)
	}
	return text
}

func (r *Reader) warn(line int, what string) {
	if !r.warned && r.options.Warn != nil {
		r.warned = true
		r.options.Warn(fmt.Sprintf("%s line %d %s", r.name, line, what))
	}
}

func (r *Reader) tooLarge() error {
	if r.limit >= 1<<20 {
		return fmt.Errorf("%s is larger than the limit of %d MiB", r.name, r.limit>>20)
	}
	return fmt.Errorf("%s is larger than the limit of %d KiB", r.name, r.limit>>10)
}

func (r *Reader) notText(start []byte) error {
	why := "it holds zero bytes"
	if bytes.HasPrefix(start, []byte("PK\x03\x04")) {
		why = "it is a zip archive or an office document; unpack it, or save it as plain text"
	}
	return fmt.Errorf("%s: not a text file: %s", r.name, why)
}
