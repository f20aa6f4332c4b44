package diagram_test

import (
	"log"
	"os"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
)

func ExampleText() {
	text := "A: !m1 !m2\nB: ?m2 ?m1"
	executions, err := trace.Read([]trace.Source{{Name: "swap", Text: []byte(text)}}, trace.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if err := diagram.Text(os.Stdout, executions[0], diagram.Options{Clock: trace.Vector}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// A     B
	// ●───╮ ┊  A.1  [1 0]  !m1
	// ●──╮│ ┊  A.2  [2 0]  !m2
	// ┊  ╰┼▶●  B.1  [2 1]  ?m2  ⚠ overtakes m1
	// ┊   ╰▶●  B.2  [2 2]  ?m1  late
}
