// Package textfile reads text as people and their editors save it.
package textfile

import (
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
)

// Read returns a file's text as Decode gives it. The path "-" means standard
// input. A file of more than limit bytes is refused.
func Read(path string, limit int64) ([]byte, error) {
	return ReadWarning(path, limit, func(string) {})
}

// ReadWarning is Read that says so when it has had to guess a code page.
func ReadWarning(path string, limit int64, warn func(string)) ([]byte, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	tooLarge := fmt.Errorf("%s is larger than the limit of %s", path, size(limit))
	var content bytes.Buffer
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		if info.Size() > limit {
			return nil, tooLarge
		}
		content.Grow(int(info.Size()) + bytes.MinRead)
	}
	if _, err := content.ReadFrom(io.LimitReader(file, limit+1)); err != nil {
		return nil, err
	}
	if int64(content.Len()) > limit {
		return nil, tooLarge
	}
	text, guessed, err := decode(content.Bytes())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if guessed > 0 {
		warn(fmt.Sprintf("%s line %d is not UTF-8, and was read as Windows-1252; if that garbles it, save the file as UTF-8", path, guessed))
	}
	return text, nil
}

// Decode returns UTF-8 with no byte-order mark and with "\n" line ends. It
// takes UTF-8, UTF-16 and UTF-32. A line that is none of them is read as
// Windows-1252, so a stray byte spoils no other line.
func Decode(content []byte) ([]byte, error) {
	text, _, err := decode(content)
	return text, err
}

// decode also returns the first line that it took for Windows-1252, or 0.
func decode(content []byte) (text []byte, guessed int, err error) {
	if wide := wideEncoding(content); wide != nil {
		if content, err = wide.NewDecoder().Bytes(content); err != nil {
			return nil, 0, err
		}
	}
	// A crash can leave zeros at the end of a file, and DOS a Ctrl-Z.
	content = bytes.TrimRight(bytes.TrimPrefix(content, []byte("\uFEFF")), "\x00\x1a")
	if bytes.IndexByte(content, 0) >= 0 {
		return nil, 0, errors.New("not a text file: it holds zero bytes")
	}
	// "\r\r\n" comes of converting twice, and a later mark of joining files.
	for _, end := range []string{"\r\r\n", "\r\n", "\r", "\n\uFEFF"} {
		if bytes.Contains(content, []byte(end)) {
			content = bytes.ReplaceAll(content, []byte(end), []byte("\n"))
		}
	}
	if utf8.Valid(content) {
		return content, 0, nil
	}
	for line := range bytes.Lines(content) {
		if !utf8.Valid(line) {
			if guessed == 0 {
				guessed = bytes.Count(text, []byte("\n")) + 1
			}
			if line, err = charmap.Windows1252.NewDecoder().Bytes(line); err != nil {
				return nil, 0, err
			}
		}
		text = append(text, line...)
	}
	return text, guessed, nil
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
