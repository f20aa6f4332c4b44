// Package textfile reads text as people and their editors save it.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// pieceSize is about how much a Reader decodes at a time.
const pieceSize = 64 << 10

// Reader gives UTF-8 with no byte-order mark and with "\n" line ends. It takes
// UTF-8, UTF-16 and UTF-32. A line that is none of them is read as
// Windows-1252, so a stray byte spoils no other line.
type Reader struct {
	io.Closer
	name string
	// warn is told of the first line whose code page had to be guessed.
	warn    func(string)
	guessed bool

	limit, size int64
	saved       io.LimitedReader
	narrow      *bufio.Reader

	piece, unread []byte
	lines         int
	err           error
}

// Open starts to read a file, which is refused if it has more than limit bytes.
// The path "-" means standard input.
func Open(path string, limit int64, warn func(string)) (*Reader, error) {
	name, file, closer := "standard input", os.Stdin, io.Closer(io.NopCloser(nil))
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		name, closer = path, file
	}
	r := newReader(name, file, limit, warn)
	r.Closer = closer
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		r.size = info.Size()
	}
	if r.size > limit {
		_ = r.Close()
		return nil, r.tooLarge()
	}
	return r, nil
}

func newReader(name string, saved io.Reader, limit int64, warn func(string)) *Reader {
	return &Reader{name: name, warn: warn, limit: limit, saved: io.LimitedReader{R: saved, N: limit + 1}}
}

// Read returns the whole text of a file, and guesses without a warning.
func Read(path string, limit int64) ([]byte, error) {
	r, err := Open(path, limit, func(string) {})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// Decode returns the text of a file that has been read already.
func Decode(name string, content []byte, warn func(string)) ([]byte, error) {
	return io.ReadAll(newReader(name, bytes.NewReader(content), int64(len(content)), warn))
}

// Size returns the size of the file as saved, or 0 for a pipe.
func (r *Reader) Size() int64 { return r.size }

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

// nextPiece returns whole lines, so that it splits no character or line end.
func (r *Reader) nextPiece() (text []byte, err error) {
	if r.narrow == nil {
		r.narrow = bufio.NewReaderSize(&r.saved, pieceSize)
		start, _ := r.narrow.Peek(4) // a failure comes again with the next read
		if wide := wideEncoding(start); wide != nil {
			r.narrow = bufio.NewReader(transform.NewReader(r.narrow, wide.NewDecoder()))
		}
	}
	r.piece = r.piece[:0]
	for err == nil && len(r.piece) < pieceSize || errors.Is(err, bufio.ErrBufferFull) {
		var line []byte
		line, err = r.narrow.ReadSlice('\n')
		r.piece = append(r.piece, line...)
	}
	if r.saved.N == 0 {
		return nil, r.tooLarge()
	}
	// A crash can leave zeros at the end of a file, and DOS a Ctrl-Z.
	text = bytes.TrimRight(bytes.TrimPrefix(r.piece, []byte("\uFEFF")), "\x00\x1a")
	if bytes.IndexByte(text, 0) >= 0 {
		return nil, fmt.Errorf("%s: not a text file: it holds zero bytes", r.name)
	}
	// "\r\r\n" comes of converting twice, and a later mark of joining files.
	for _, end := range []string{"\r\r\n", "\r\n", "\r", "\n\uFEFF"} {
		if bytes.Contains(text, []byte(end)) {
			text = bytes.ReplaceAll(text, []byte(end), []byte("\n"))
		}
	}
	if !utf8.Valid(text) {
		return r.guess(text), err
	}
	r.lines += bytes.Count(text, []byte("\n"))
	return text, err
}

func (r *Reader) guess(mixed []byte) (text []byte) {
	for line := range bytes.Lines(mixed) {
		if r.lines++; utf8.Valid(line) {
			text = append(text, line...)
			continue
		}
		if !r.guessed {
			r.guessed = true
			r.warn(fmt.Sprintf("%s line %d is not UTF-8, and was read as Windows-1252; if that garbles it, save the file as UTF-8", r.name, r.lines))
		}
		for _, b := range line {
			text = utf8.AppendRune(text, charmap.Windows1252.DecodeByte(b))
		}
	}
	return text
}

func (r *Reader) tooLarge() error {
	return fmt.Errorf("%s is larger than the limit of %s", r.name, size(r.limit))
}

// wideEncoding goes by the byte-order mark or, failing one, by the zero half
// of the first two characters.
func wideEncoding(content []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(content, []byte(mark)) }
	zeroAt := func(i int) bool {
		return len(content) >= 4 && content[i] == 0 && content[i+2] == 0 && content[1-i] != 0
	}
	switch {
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xFF\xFE"), zeroAt(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xFE\xFF"), zeroAt(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

func size(bytes int64) string {
	if bytes >= 1<<20 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%d KiB", bytes>>10)
}
