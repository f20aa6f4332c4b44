package textfile

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const sample = "Zoë: “5 €”\n\ncafé\n"

func decode(saved []byte) ([]byte, error) { return decodeWith(Options{}, string(saved)) }

func decodeWith(o Options, saved string) ([]byte, error) {
	return io.ReadAll(o.newReader("f", strings.NewReader(saved), 4<<20))
}

func compress(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text) // a buffer takes all
	w.Close()
	return packed.String()
}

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
			for how, source := range map[string]io.Reader{
				"whole":            bytes.NewReader(saved),
				"a byte at a time": iotest.OneByteReader(bytes.NewReader(saved)),
				"in gzip":          strings.NewReader(compress(string(saved))),
			} {
				if got, err := io.ReadAll(new(Options).newReader("f", source, 1024)); string(got) != sample || err != nil {
					t.Errorf("%v with %q, %s: got %q and %v", e, end, how, got, err)
				}
			}
			if got, err := io.ReadAll(new(Options).Stream(bytes.NewReader(saved))); string(got) != sample || err != nil {
				t.Errorf("%v with %q, as a stream: got %q and %v", e, end, got, err)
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
	got, err := decodeWith(Options{Warn: func(w string) { warnings = append(warnings, w) }}, saved+"\xe9\n"+saved+"\xe9")
	if string(got) != long+"é\n"+long+"é" || err != nil {
		t.Errorf("mixed text gave %d bytes and %v", len(got), err)
	}
	if len(warnings) != 1 || !strings.HasPrefix(warnings[0], "f line 29999 is not UTF-8") {
		t.Errorf("got the warnings %q", warnings)
	}
}

func TestReadNamesTheFileAndTheCause(t *testing.T) {
	folder := t.TempDir()
	for name, content := range map[string]string{
		"full": strings.Repeat("a", 1024), "large": strings.Repeat("a", 1025), "image": "\x89PNG\r\n\x00\x00IHDR", "sheet": "PK\x03\x04\x14\x00\x06",
		"swells": compress(strings.Repeat("a", 1025)), "cut": compress(sample)[:20], "garbled": compress(sample)[:10] + "\xff\xff",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if text, err := new(Options).Read(filepath.Join(folder, "full"), 1024); len(text) != 1024 || err != nil {
		t.Errorf("a file at the limit gave %d bytes and %v", len(text), err)
	}
	for name, cause := range map[string]string{
		"large": "limit of 1 KiB", "image": "not a text file", "sheet": "office document", "absent": "open", "": "",
		"swells": "limit of 1 KiB", "cut": "ends too soon", "garbled": "is damaged",
	} {
		path := filepath.Join(folder, name)
		if _, err := new(Options).Read(path, 1024); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gave %v", name, err)
		}
	}
}

func TestANamedEncoding(t *testing.T) {
	for _, c := range []struct{ name, saved, want, warning string }{
		{"cp1251", "\xc4\xe0\r\n", "Да\n", ""},
		{"Windows-1251", compress("\xc4\xe0"), "Да", ""},
		{"1251", "\uFEFFДа", "Да", ""},
		{"KOI8-R", "\xe4\xc1", "Да", ""},
		{"cp850", "caf\x82", "café", ""},
		{"437", "caf\x82", "café", ""},
		{"cp858", "\xd5", "€", ""},
		{"latin-1", "caf\xe9", "café", ""},
		{"macroman", "caf\x8e\r", "café\n", ""},
		{"cp932", "\x93\xfa\x96\x7b", "日本", ""},
		{"gbk", "\xc2\xa5", "楼", ""}, // which is UTF-8 too
		{"utf-16le", "\x00\x4e\x00\x4e", "一一", ""},
		{"utf-32le", "a\x00\x00\x00", "a", ""},
		{"utf8", "a\n\xe9", "a\n\uFFFD", "f line 2 has bytes that mean nothing in utf8; is --encoding right?"},
	} {
		var warning string
		options := Options{Warn: func(w string) { warning = w }}
		if err := options.Encoding.Set(c.name); err != nil {
			t.Errorf("%s: %v", c.name, err)
		}
		if got, err := decodeWith(options, c.saved); string(got) != c.want || warning != c.warning || err != nil {
			t.Errorf("%s: got %q, the warning %q and %v", c.name, got, warning, err)
		}
	}
	for _, name := range []string{"klingon", "", "cp1", "iso-2022-kr", "utf-7"} {
		if new(Encoding).Set(name) == nil {
			t.Errorf("%q passes for an encoding", name)
		}
	}
}

// A pipe has no buffer, so a Reader that waited for more would never return.
func TestAStreamGivesEachLineAsItComes(t *testing.T) {
	for _, lines := range [][][2]string{
		{{"\n", "\n"}, {"a\n", "a\n"}},
		{{"a\r", "a\n"}, {"b\r", "b\n"}},
		{{"\xff\n", "ÿ\n"}},
		{{"\xff\xfea\x00\n\x00", "a\n"}, {"b\x00\n\x00", "b\n"}},
		{{"log: 5%\r/quit\r\n", "log: 5%\r/quit\n"}, {"a\x00b\n", "a\x00b\n"}},
	} {
		in, out := io.Pipe()
		r, got := new(Options).Stream(in), make([]byte, 100)
		for _, line := range lines {
			go func() { _, _ = io.WriteString(out, line[0]) }() // the Read below takes it
			if n, err := r.Read(got); string(got[:n]) != line[1] || err != nil {
				t.Errorf("%q gave %q and %v", line[0], got[:n], err)
			}
		}
	}
}

func TestAStreamKeepsOnlyTheStartOfAnEndlessLine(t *testing.T) {
	got, err := io.ReadAll(new(Options).Stream(strings.NewReader(strings.Repeat("a", 2*maxStreamLine) + "\nb\n")))
	if len(got) > maxStreamLine+pieceSize || !bytes.HasSuffix(got, []byte("a\nb\n")) || err != nil {
		t.Errorf("got %d bytes and %v", len(got), err)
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
