package textfile

import (
	"cmp"
	"errors"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Encoding is the value of --encoding. The zero value names none.
type Encoding struct {
	encoding.Encoding
	name string
}

// aliases are names in common use that neither browsers nor IANA list.
var aliases = map[string]string{
	"932": "shift_jis", "936": "gbk", "949": "euc-kr", "950": "big5", "858": "ibm00858", "65001": "utf-8",
	"latin-1": "latin1", "latin-2": "latin2", "latin9": "iso-8859-15", "macroman": "macintosh", "mac-roman": "macintosh",
	"utf16": "utf-16", "utf16le": "utf-16le", "utf16be": "utf-16be", "utf-8-sig": "utf-8",
}

// Set takes a name that browsers or IANA know, or the number of a code page.
func (e *Encoding) Set(name string) error {
	if e.name, e.Encoding = name, lookUp(strings.ToLower(strings.TrimSpace(name))); e.Encoding == nil {
		return errors.New("unknown encoding: write one such as utf-8, windows-1251, cp850, latin2, shift_jis or gbk")
	}
	return nil
}

func (e *Encoding) String() string { return e.name }

// Type is the word for the value in a command's help.
func (*Encoding) Type() string { return "name" }

func lookUp(name string) encoding.Encoding {
	switch name {
	case "utf-32", "utf-32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case "utf-32be":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	}
	number := strings.TrimPrefix(name, "cp")
	for _, name := range []string{cmp.Or(aliases[number], name), "windows-" + number, "ibm" + number} {
		if e, err := htmlindex.Get(name); err == nil && e != encoding.Replacement {
			return e
		}
		if e, _ := ianaindex.IANA.Encoding(name); e != nil { // nil also for one that it knows and cannot read
			return e
		}
	}
	return nil
}

// codePage is a way to read a line that is not UTF-8.
type codePage struct {
	name   string
	decode func(line []byte) []byte
}

var windows1252 = codePage{"Windows-1252", func(line []byte) []byte {
	text, _ := charmap.Windows1252.NewDecoder().Bytes(line) // it has no errors
	return text
}}
