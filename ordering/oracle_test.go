package ordering_test

import (
	"maps"
	"slices"
)

// The oracle knows nothing of clocks or of package ordering. It keeps every
// causal past as a plain set, and reads each rule straight off its definition.

type set map[*message]bool

type message struct {
	name, from int
	to         []int
	past       set
}

func (m *message) addressedTo(site int) bool {
	return m.from != site && (len(m.to) == 0 || slices.Contains(m.to, site))
}

type oracleSite struct {
	index                    int
	past, waiting, delivered set
}

func newOracleSite(index int) *oracleSite {
	return &oracleSite{index, set{}, set{}, set{}}
}

func (s *oracleSite) send(name int, to []int) *message {
	m := &message{name: name, from: s.index, to: to, past: maps.Clone(s.past)}
	s.past[m] = true
	return m
}

func (s *oracleSite) receive(m *message) {
	if m.addressedTo(s.index) && !s.delivered[m] {
		s.waiting[m] = true
	}
}

func (s *oracleSite) deliver(m *message) {
	delete(s.waiting, m)
	s.delivered[m], s.past[m] = true, true
	maps.Copy(s.past, m.past)
}

// overtaken returns what delivering m now would overtake.
func (s *oracleSite) overtaken(m *message) []*message {
	var missing []*message
	for earlier := range m.past {
		if earlier.addressedTo(s.index) && !s.delivered[earlier] {
			missing = append(missing, earlier)
		}
	}
	return missing
}

func (s *oracleSite) violation(m *message) string {
	missing := s.overtaken(m)
	switch {
	case m.from == s.index || len(missing) == 0:
		return ""
	case slices.ContainsFunc(missing, func(earlier *message) bool { return earlier.from == m.from }):
		return "fifo"
	}
	return "causal"
}

func (s *oracleSite) allows(mode string, m *message) bool {
	switch mode {
	case "raw":
		return true
	case "fifo":
		return s.violation(m) != "fifo"
	}
	return s.violation(m) == ""
}
