package textfile

import (
	"io"
	"os"
	"testing"

	"golang.org/x/sys/windows"
)

func TestAPipeIsReadInTheCodePageOfTheConsole(t *testing.T) {
	if page, _ := windows.GetConsoleOutputCP(); page != 0 && page != 437 && page != 850 || windows.GetACP() != 1252 {
		t.Skip("the system's code pages are not those of Western Europe or America")
	}
	in, out, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	_, _ = io.WriteString(out, "caf\x82\r\ncafé\r\n") // the text below shows a failure
	out.Close()
	if got, err := io.ReadAll(Options{}.Stream(in)); string(got) != "café\ncafé\n" || err != nil {
		t.Errorf("got %q and %v", got, err)
	}
}
