package textfile

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const sample = "Zoë: “5 €”\n\ncafé\n"

func decode(saved []byte) ([]byte, error) { return Decode("f", saved, func(string) {}) }

func TestEveryEncodingAndLineEndGivesTheSameText(t *testing.T) {
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			saved, err := e.NewEncoder().Bytes([]byte(strings.ReplaceAll(sample, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := decode(saved); string(got) != sample || err != nil {
				t.Errorf("%v with %q: got %q and %v", e, end, got, err)
			}
		}
	}
}

func TestDamagedText(t *testing.T) {
	for _, c := range []struct{ name, saved, want string }{
		{"nothing", "", ""},
		{"one line in a code page", "é\n\xe9\né", "é\né\né"},
		{"joined files", "\uFEFFa\r\n\uFEFFb\r\n", "a\nb\n"},
		{"zeros after a crash", "a\nb\x00\x00\x00", "a\nb"},
		{"Ctrl-Z", "a\r\n\x1a", "a\n"},
	} {
		if got, err := decode([]byte(c.saved)); string(got) != c.want || err != nil {
			t.Errorf("%s: got %q and %v, want %q", c.name, got, err, c.want)
		}
	}
}

func TestTextOfManyPieces(t *testing.T) {
	long := strings.Repeat("é", pieceSize) + "\n" + strings.Repeat(sample, 9999)
	saved := strings.ReplaceAll(long, "\n", "\r\n\uFEFF")
	wide, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(saved))
	if got, err := decode(wide); string(got) != long || err != nil {
		t.Errorf("UTF-16 gave %d bytes and %v, want %d", len(got), err, len(long))
	}
	var warnings []string
	got, err := Decode("f", []byte(saved+"\xe9\n"+saved+"\xe9"), func(w string) { warnings = append(warnings, w) })
	if string(got) != long+"é\n"+long+"é" || err != nil {
		t.Errorf("mixed text gave %d bytes and %v", len(got), err)
	}
	if len(warnings) != 1 || !strings.HasPrefix(warnings[0], "f line 29999 is not UTF-8") {
		t.Errorf("got the warnings %q", warnings)
	}
}

func TestReadNamesTheFileAndTheCause(t *testing.T) {
	folder := t.TempDir()
	for name, content := range map[string]string{"full": strings.Repeat("a", 1024), "large": strings.Repeat("a", 1025), "image": "\x89PNG\r\n\x00\x00IHDR"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if text, err := Read(filepath.Join(folder, "full"), 1024); len(text) != 1024 || err != nil {
		t.Errorf("a file at the limit gave %d bytes and %v", len(text), err)
	}
	for name, cause := range map[string]string{"large": "limit of 1 KiB", "image": "not a text file", "absent": "open", "": ""} {
		path := filepath.Join(folder, name)
		if _, err := Read(path, 1024); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gave %v", name, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{sample, "\xff\xfea\x00\r\x00", "\xfe\xff\xd8", "\x00\x00\xfe\xff\x00", "\x81\r\r\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, saved []byte) {
		if text, err := decode(saved); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Errorf("got %q", text)
		}
	})
}
