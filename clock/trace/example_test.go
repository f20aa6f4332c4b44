package trace_test

import (
	"fmt"
	"log"

	"github.com/causerie-chat/causerie/clock/trace"
)

func Example() {
	text := `
alice: !question
bob:   ?question !answer
carol: ?answer ?question
`
	executions, err := trace.Read([]trace.Source{{Name: "lunch", Text: []byte(text)}}, trace.Options{})
	if err != nil {
		log.Fatal(err)
	}
	x := executions[0]
	for _, v := range x.Violations() {
		early := v.Message.Receive
		fmt.Println(x.EventName(early), x.Vector(early), "has the", v.Message.Name, "before the", v.Overtaken[0].Name)
	}
	// Output: carol.1 [1 2 1] has the answer before the question
}
