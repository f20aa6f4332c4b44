package class

import "github.com/causerie-chat/causerie/ordering"

// step is a round of the counting game, which docs/teaching.md describes.
type step struct {
	Title string `json:"title"`
	// Task is for the students' pages, and Question for the projector.
	Task     string   `json:"task"`
	Question string   `json:"question"`
	Settings settings `json:"settings"`
	// Counting and Floor say which buttons the students get.
	Counting bool `json:"counting"`
	Floor    bool `json:"floor"`
}

var steps = []step{
	{
		Title: "Say hello", Settings: settings{Mode: ordering.Causal},
		Task:     "Then reply to someone, and look at the stamps under the posts.",
		Question: "What does each number in a stamp count?",
	},
	{
		Title: "Count, in raw mode", Settings: settings{Mode: ordering.Raw, Delay: 4}, Counting: true,
		Task:     "Count to 30 together: answer the highest number on your screen with the next.",
		Question: "Nothing was lost or damaged. Why did some numbers come before the ones that they answer?",
	},
	{
		Title: "Count, in causal mode", Settings: settings{Mode: ordering.Causal, Delay: 4}, Counting: true,
		Task:     "Count to 30 again. Watch the posts that wait, and what they need.",
		Question: "No number comes before the one that it answers. What did that cost, and why are some still said twice?",
	},
	{
		Title: "Count, in total order", Settings: settings{Mode: ordering.Total, Delay: 4}, Counting: true,
		Task:     "Count to 10, then compare your screen with your neighbour’s.",
		Question: "Every screen now shows the same order. Why does that not stop a number from being said twice?",
	},
	{
		Title: "Count, with the floor", Settings: settings{Mode: ordering.Causal, Delay: 2}, Counting: true, Floor: true,
		Task:     "Count to 10: take the floor, say the next number, and pass the floor on.",
		Question: "The floor and the posts travel apart. What must the next speaker have seen?",
	},
}

// stepOf returns the step with a number, from 1, or nil.
func stepOf(number int) *step {
	if number < 1 || number > len(steps) {
		return nil
	}
	return &steps[number-1]
}
