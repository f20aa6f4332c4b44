package ordering_test

import (
	"fmt"

	"github.com/causerie-chat/causerie/ordering"
)

// A reply overtakes its question on the way to a third site.
func Example() {
	alice := ordering.New(ordering.Config{Self: 0})
	bob := ordering.New(ordering.Config{Self: 1})
	question, _ := alice.Send()
	bob.Receive(question)
	answer, _ := bob.Send()
	text := map[*ordering.Post]string{question: "Lunch?", answer: "Yes!"}

	for _, mode := range []ordering.Mode{ordering.Raw, ordering.Causal} {
		carol := ordering.New(ordering.Config{Self: 2, Mode: mode})
		for _, arriving := range []*ordering.Post{answer, question} {
			for _, delivery := range carol.Receive(arriving) {
				fmt.Printf("%s: %s %q\n", mode, text[delivery.Post], delivery.Violation)
			}
		}
	}
	// Output:
	// raw: Yes! "causal"
	// raw: Lunch? ""
	// causal: Lunch? ""
	// causal: Yes! ""
}
