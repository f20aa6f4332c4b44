package textfile

import (
	"fmt"
	"unicode/utf16"

	"golang.org/x/sys/windows"
)

// Windows has these two numbers for "this system's OEM code page" and UTF-8.
const (
	oemCodePage  = 1
	utf8CodePage = 65001
)

// likeliestCodePage follows Windows, whose editors save in the ANSI code page,
// and whose shells fill a pipe in that of the console: by default the OEM one.
func likeliestCodePage(piped bool) codePage {
	number := windows.GetACP()
	if piped {
		number, _ = windows.GetConsoleOutputCP() // 0 with no console
	}
	name := fmt.Sprint("code page ", number)
	if number == 0 || number == utf8CodePage {
		if !piped {
			return windows1252
		}
		number, name = oemCodePage, "the OEM code page"
	}
	return codePage{name, func(line []byte) []byte {
		wide := make([]uint16, len(line))
		n, err := windows.MultiByteToWideChar(number, 0, &line[0], int32(len(line)), &wide[0], int32(len(wide)))
		if err != nil {
			return windows1252.decode(line)
		}
		return []byte(string(utf16.Decode(wide[:n])))
	}}
}
