package diagram

import (
	"slices"

	"github.com/causerie-chat/causerie/clock/trace"
)

// mostOvertaken keeps the drawing of a violation small. page/model.js has the
// same number.
const mostOvertaken = 3

// Selection is the part of an execution to draw: some events, their sites, and
// the messages between them. They keep their names and dates.
type Selection struct {
	Events []trace.Event
	// violation, if set, is the only one to mark.
	violation *trace.Violation
}

// SelectViolation returns what makes a violation: the early message, up to
// three that it overtook, and a shortest chain from each of those to it.
func SelectViolation(x *trace.Execution, v trace.Violation) *Selection {
	v.More = v.More || len(v.Overtaken) > mostOvertaken
	v.Overtaken = v.Overtaken[:min(len(v.Overtaken), mostOvertaken)]
	messages := []trace.Message{v.Message}
	for _, m := range v.Overtaken {
		_, chain := x.Order(m.Send, v.Message.Send)
		messages = append(append(messages, m), chain...)
	}
	s := &Selection{violation: &v}
	for _, m := range messages {
		for _, e := range []trace.Event{m.Send, m.Receive} {
			if e.N > 0 && !slices.Contains(s.Events, e) {
				s.Events = append(s.Events, e)
			}
		}
	}
	return s
}
