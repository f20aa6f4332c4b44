package terminal

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"unicode/utf16"
	"unsafe"

	"github.com/erikgeiser/coninput"
	"github.com/muesli/cancelreader"
	"golang.org/x/sys/windows"
)

// keyRecord is an INPUT_RECORD that holds a key.
type keyRecord struct {
	kind, _                 uint16
	down                    uint32
	repeat, key, scan, char uint16
	modifiers               uint32
}

func TestAConsoleGivesAltGrCharactersEmojiAndLineBreaks(t *testing.T) {
	kernel := windows.NewLazySystemDLL("kernel32.dll")
	_, _, _ = kernel.NewProc("AllocConsole").Call() // it fails if there is one
	console, err := os.OpenFile("CONIN$", os.O_RDWR, 0)
	if err != nil {
		t.Skip("there is no console:", err)
	}
	defer console.Close()
	reader, err := newKeyboardReader(console)
	if err != nil {
		t.Fatal(err)
	}
	const text = "a@b.fr #club é👍🏽\r\x1b[A"
	for _, char := range utf16.Encode([]rune(text)) {
		record := keyRecord{kind: uint16(coninput.KeyEventType), repeat: 1, char: char}
		if strings.ContainsRune("@#", rune(char)) { // as on a French keyboard
			record.modifiers = uint32(coninput.RIGHT_ALT_PRESSED | coninput.LEFT_CTRL_PRESSED)
		}
		for _, record.down = range []uint32{1, 0} {
			var written uint32
			if ok, _, err := kernel.NewProc("WriteConsoleInputW").Call(console.Fd(), uintptr(unsafe.Pointer(&record)), 1, uintptr(unsafe.Pointer(&written))); ok == 0 {
				t.Fatal(err)
			}
		}
	}
	got := make([]byte, len(text))
	if _, err := io.ReadFull(reader, got); err != nil || string(got) != text {
		t.Errorf("read %q (%v), want %q", got, err, text)
	}
	reader.Cancel()
	if _, err := reader.Read(got); !errors.Is(err, cancelreader.ErrCanceled) {
		t.Errorf("after Cancel, Read gives %v", err)
	}
}
