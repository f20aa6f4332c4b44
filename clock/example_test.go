package clock_test

import (
	"fmt"

	"github.com/causerie-chat/causerie/clock"
)

// Alice asks a question, Bob answers it, and Carol speaks without having heard
// either.
func Example() {
	const alice, bob, carol = 0, 1, 2
	var question, answer, aside clock.Vector

	question.Tick(alice)
	answer.Merge(question)
	answer.Tick(bob)
	aside.Tick(carol)

	fmt.Println(question, question.Compare(answer), answer)
	fmt.Println(aside, aside.Compare(answer), answer)
	// Output:
	// [1] before [1 1]
	// [0 0 1] concurrent [1 1]
}
