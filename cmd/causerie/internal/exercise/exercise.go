// Package exercise makes exercise sheets with worked answers. It draws random
// chronograms until one has what a kind of question needs, and takes every
// answer from package trace.
package exercise

import (
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

// mostTries is far more than any kind has been seen to need.
const mostTries = 100_000

// Kind is a kind of sheet.
type Kind struct {
	Name, Title string
	shape       shape
	// ask fills in a sheet, unless its chronogram would make a dull one.
	ask func(*Sheet) bool
}

// Kinds returns every kind, in the order of a course.
func Kinds() []Kind {
	plain := shape{messages: 4, locals: 3, lettered: true}
	return []Kind{
		{"dates", "Lamport and vector clocks", plain, askDates},
		{"order", "Happened before, or concurrent?", plain, askOrder},
		{"total-order", "Lamport's total order", plain, askTotalOrder},
		{"history", "Causal histories", plain, askHistory},
		{"differential", "Differential vector clocks", shape{messages: 6, locals: 1, lettered: true, fifo: true}, askDifferential},
		{"cuts", "Consistent cuts", plain, askCuts},
		{"lattice", "The lattice of consistent cuts", shape{messages: 3, locals: 2, lettered: true}, askLattice},
		{"fifo", "FIFO delivery", shape{messages: 6}, askDelivery(trace.FIFOProtocol)},
		{"broadcast", "Causal broadcast (Birman–Schiper–Stephenson)", shape{messages: 4, broadcast: true}, askDelivery(trace.BroadcastProtocol)},
		{"matrix", "Causal delivery by matrices (Raynal–Schiper–Toueg)", shape{messages: 5}, askDelivery(trace.MatrixProtocol)},
	}
}

// Sheet is an exercise with its answers.
type Sheet struct {
	kind       Kind
	seed       uint64
	random     *rand.Rand
	chronogram string
	x          *trace.Execution

	setting   []string // paragraphs
	questions []question
	// given and solved say how to draw the diagram on either page.
	given, solved diagram.Options
	// check is the trace command that gives the answers, with FILE in it.
	check string
}

type question struct {
	text    string
	answer  []string // paragraphs
	table   worked.Table
	lattice *diagram.Lattice
}

// New returns the sheet of a kind for a seed. The same two give the same sheet.
func New(name string, seed uint64) (*Sheet, error) {
	kinds := Kinds()
	i := slices.IndexFunc(kinds, func(k Kind) bool { return strings.EqualFold(k.Name, name) })
	if i < 0 {
		var names []string
		for _, k := range kinds {
			names = append(names, k.Name)
		}
		return nil, fmt.Errorf("there is no kind of exercise %q: choose from %s", name, strings.Join(names, ", "))
	}
	// Each kind has a stream of its own, or one sheet could give away another.
	stream := fnv.New64()
	stream.Write([]byte(kinds[i].Name))
	random := rand.New(rand.NewPCG(seed, stream.Sum64()))
	for range mostTries {
		s := &Sheet{kind: kinds[i], seed: seed, random: random, chronogram: kinds[i].shape.draw(random), given: diagram.Options{Unmarked: true}}
		all, err := trace.Read([]trace.Source{{Name: "the exercise", Text: []byte(s.chronogram)}}, trace.Options{})
		if err != nil {
			return nil, err
		}
		if s.x, s.solved = all[0], s.given; legible(s.x) && s.kind.ask(s) {
			return s, nil
		}
	}
	return nil, fmt.Errorf("seed %d gives no good %s exercise: try another", seed, name)
}

// ask adds a question, and returns it for a table to be added.
func (s *Sheet) ask(text string, answer ...string) *question {
	s.questions = append(s.questions, question{text: text, answer: answer})
	return &s.questions[len(s.questions)-1]
}

// letter returns the name of an event on a lettered sheet.
func (s *Sheet) letter(e trace.Event) string { return s.x.Label(e)[:1] }

func (s *Sheet) letters(events []trace.Event) string {
	var all []string
	for _, e := range events {
		all = append(all, s.letter(e))
	}
	return orNone(all)
}

func orNone(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

// events returns those that pass a test, site by site.
func (s *Sheet) events(test func(trace.Event) bool) []trace.Event {
	events := slices.DeleteFunc(slices.Clone(s.x.Events()), func(e trace.Event) bool { return !test(e) })
	slices.SortStableFunc(events, func(a, b trace.Event) int { return a.Site - b.Site })
	return events
}

func every(trace.Event) bool { return true }

// sends returns one copy of each message, in the order of their names.
func (s *Sheet) sends() []trace.Message {
	messages := slices.SortedStableFunc(slices.Values(s.x.Messages()), func(a, b trace.Message) int { return strings.Compare(a.Name, b.Name) })
	return slices.CompactFunc(messages, func(a, b trace.Message) bool { return a.Name == b.Name })
}
