package worked

import (
	"fmt"
	"strings"

	"github.com/causerie-chat/causerie/clock/trace"
)

// ProtocolRule returns lines that say what a protocol counts and when it
// delivers.
func ProtocolRule(p trace.Protocol) []string {
	return map[trace.Protocol][]string{
		trace.FIFOProtocol: {
			"A stamp is the message's number on its channel, from 1.",
			"A site's counter local[k] counts the messages that it has delivered from k.",
			"A message from j is delivered once stamp = local[j] + 1.",
		},
		trace.BroadcastProtocol: {
			"A site's counter local[k] counts the broadcasts of k that it has sent or delivered.",
			"A stamp is the sender's counters, the message included.",
			"A message from j is delivered once stamp[j] = local[j] + 1,",
			"and stamp[k] ≤ local[k] for every other k.",
		},
		trace.MatrixProtocol: {
			"A site's counter local[k][i], in row k, counts the messages from k to i that it knows of.",
			"A stamp is the sender's counters, the message included, and is merged on delivery.",
			"Site i delivers a message from j once stamp[j][i] = local[j][i] + 1,",
			"and stamp[k][i] ≤ local[k][i] for every other k.",
		},
	}[p]
}

// Deliveries has a row for each arrival.
func Deliveries(x *trace.Execution, play *trace.Play) Table {
	t := Table{Head: []string{"arrival", "message", "stamp", "local", "test", "outcome", "local after"}}
	for _, a := range play.Arrivals {
		m, test := a.Message, "passes"
		if a.Failed != nil {
			test = failures(x, play.Protocol, a)
		}
		t.Add(x.EventName(m.Receive), m.Name+" from "+x.Sites()[m.Send.Site], Cell(play.Stamps[m]), Cell(a.Before), test, outcome(x, a), Cell(a.After))
	}
	return t
}

func failures(x *trace.Execution, protocol trace.Protocol, a trace.Arrival) string {
	var lines []string
	for _, c := range a.Failed {
		index := "[" + x.Sites()[c.From] + "]"
		if protocol == trace.MatrixProtocol {
			index += "[" + x.Sites()[a.Message.Receive.Site] + "]"
		}
		stamp, local, most := "stamp"+index, "local"+index, c.Delivered
		if protocol == trace.FIFOProtocol {
			stamp = "stamp"
		}
		if c.From == a.Message.Send.Site {
			local, most = local+" + 1", most+1
		}
		lines = append(lines, fmt.Sprintf("%s = %d\n> %s = %d", stamp, c.Stamp, local, most))
	}
	return strings.Join(lines, "\n")
}

func outcome(x *trace.Execution, a trace.Arrival) string {
	switch {
	case a.DeliveredAt.N == 0:
		return "waits for " + Few(x, a.WaitedFor) + "\nnever delivered"
	case a.DeliveredAt != a.Message.Receive:
		return "waits for " + Few(x, a.WaitedFor) + "\ndelivered at " + x.EventName(a.DeliveredAt)
	case len(a.Delivers) > 1:
		return "delivered,\nthen " + Few(x, a.Delivers[1:])
	}
	return "delivered"
}
