package trace

import (
	"github.com/causerie-chat/causerie/clock"
)

// maxOvertaken bounds a Violation, or n reversed messages would list n²/2.
const maxOvertaken = 20

// Violation is a message received before one that was sent, to the same site,
// in the past of its send.
type Violation struct {
	Message Message
	// FIFO is set if it overtook a message from its own sender. Otherwise it
	// breaks causal order only.
	FIFO bool
	// Overtaken lists up to 20 of the messages, those of the same sender first.
	// More is set if there were others.
	Overtaken []Message
	More      bool
}

// Violations returns each message that was received too early, in the order of
// Events. A log shows none, since an overtaken message changes no vector clock
// and so leaves no mark.
func (x *Execution) Violations() []Violation {
	if x.format == Log {
		return nil
	}
	inbound := x.channels()
	var violations []Violation
	watching := vectorRule
	watching.merge = func(own *clock.Vector, m Message, stamp clock.Vector) {
		own.Merge(stamp)
		if m.Inferred {
			return
		}
		v := Violation{Message: m}
		for _, sameSender := range []bool{true, false} {
			for _, c := range inbound[m.Receive.Site] {
				if (c.from == m.Send.Site) == sameSender && (!c.lost || !m.excused) {
					c.collect(&v, stamp)
				}
			}
			v.FIFO = v.FIFO || sameSender && v.Overtaken != nil
		}
		if v.Overtaken != nil {
			violations = append(violations, v)
		}
	}
	for range sweep(x, watching) {
		// The work is done in merge.
	}
	return violations
}

// channel holds the messages from one site to another that are still to come,
// in the order of sending. Those that never come have a channel apart.
type channel struct {
	from    int
	lost    bool
	pending []*Message
}

func (x *Execution) channels() [][]*channel {
	type key struct {
		from, to int
		lost     bool
	}
	inbound, byKey := make([][]*channel, len(x.sites)), map[key]*channel{}
	for _, i := range x.outgoing {
		m := &x.messages[i]
		if m.Inferred || m.Receive.Site == Nowhere {
			continue
		}
		k := key{m.Send.Site, m.Receive.Site, m.Receive.N == 0}
		if byKey[k] == nil {
			byKey[k] = &channel{from: k.from, lost: k.lost}
			inbound[k.to] = append(inbound[k.to], byKey[k])
		}
		byKey[k].pending = append(byKey[k].pending, m)
	}
	return inbound
}

// collect adds to v what its message overtook on this channel.
func (c *channel) collect(v *Violation, stamp clock.Vector) {
	for i := 0; i < len(c.pending) && covers(stamp, c.pending[i].Send) && !v.More; {
		switch m := c.pending[i]; {
		case !c.lost && m.Receive.N <= v.Message.Receive.N:
			// It has come. Close the gap from the front, which is short.
			copy(c.pending[1:i+1], c.pending[:i])
			c.pending = c.pending[1:]
		case len(v.Overtaken) == maxOvertaken:
			v.More = true
		default:
			v.Overtaken = append(v.Overtaken, *m)
			i++
		}
	}
}
