package exercise

import (
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

const arrivalSetting = "Three sites exchange messages. !m marks the send of the message m, and ?m its arrival, which may come before its delivery. " +
	"P2.3 is the third event of P2. Counters start at zero, and their entries are in the order P1, P2, P3."

func askDelivery(protocol trace.Protocol) func(*Sheet) bool {
	return func(s *Sheet) bool {
		play, err := s.x.Deliver(protocol)
		if err != nil || !instructive(play) {
			return false
		}
		s.setting = []string{arrivalSetting, strings.Join(worked.ProtocolRule(protocol), " ")}
		s.solved.Play, s.check = play, "deliver FILE --protocol "+string(protocol)
		stamps := worked.Table{Rows: [][]string{nil}}
		for _, m := range s.sends() {
			stamps.Head, stamps.Rows[0] = append(stamps.Head, m.Name), append(stamps.Rows[0], worked.Cell(play.Stamps[m]))
		}
		s.ask("Which stamp does each message carry?").table = stamps
		s.ask("For each arrival, give the site's counters. If the message must wait, give the comparison that fails, and the arrival upon which it is delivered.").
			table = worked.Deliveries(s.x, play)
		delivered := make([][]trace.Message, sites)
		for _, a := range play.Arrivals {
			delivered[a.Message.Receive.Site] = append(delivered[a.Message.Receive.Site], a.Delivers...)
		}
		var orders []string
		for site, name := range s.x.Sites() {
			orders = append(orders, fmt.Sprintf("%s: %s.", name, orNone(worked.Names(s.x, delivered[site]))))
		}
		s.ask("In which order does each site deliver what arrives there?", strings.Join(orders, " "),
			"Where one arrival frees several messages that do not depend on each other, any order of those is right.")
		return true
	}
}

// instructive wants two waits. Under a causal protocol, one of them must be for
// a third site's message, or FIFO delivery would do as well.
func instructive(play *trace.Play) bool {
	waits, causal := 0, false
	for _, a := range play.Arrivals {
		if a.WaitedFor != nil {
			waits++
		}
		causal = causal || slices.ContainsFunc(a.WaitedFor, func(m trace.Message) bool { return m.Send.Site != a.Message.Send.Site })
	}
	return waits >= 2 && (causal || play.Protocol == trace.FIFOProtocol)
}
