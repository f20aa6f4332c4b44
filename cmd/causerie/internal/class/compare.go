package class

import (
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// comparison is what one mode would have made of the seats' arrivals in a round.
type comparison struct {
	Mode ordering.Mode `json:"mode"`
	outcome
	// Orders counts the different sequences in which the seats would have shown
	// the posts that they all have.
	Orders int `json:"orders"`
}

// keepComparing renews the comparison while posts come. It rests forty times
// as long as it works, so a large class gets it later and chats no slower.
func (c *Class) keepComparing() {
	var compared outcome
	for rest := time.Second; ; {
		select {
		case <-time.After(rest):
		case <-c.ctx.Done():
			return
		}
		now, began := c.rounds.current(), time.Now()
		if now.outcome != compared || now.Deliveries > 0 && now.Comparison == nil {
			compared = now.outcome
			c.compare(now, began)
		}
		rest = max(time.Second, 40*time.Since(began))
	}
}

// compare replays a round up to some time.
func (c *Class) compare(r round, until time.Time) {
	if r.Deliveries == 0 {
		return
	}
	all := comparer{until: until}
	for _, s := range c.seats.all() {
		columns := s.member.Compare(c.room)
		for i, column := range columns {
			columns[i].Delivered, columns[i].Waiting = c.rounds.only(r.Number, column.Delivered), c.rounds.only(r.Number, column.Waiting)
		}
		all.add(columns)
	}
	c.rounds.setComparison(r.Number, all.result())
}

// comparer sums the columns of the seats.
type comparer struct {
	until time.Time
	modes []comparison
	// sequences holds, for each mode and seat, the ids of the posts in order.
	sequences [][][]string
}

// add takes one seat's columns. The first is that of raw mode, which shows when
// each post arrived.
func (c *comparer) add(columns []chat.Column) {
	arrived := map[string]time.Time{}
	for i, column := range columns {
		if i == len(c.modes) {
			c.modes, c.sequences = append(c.modes, comparison{Mode: column.Mode}), append(c.sequences, nil)
		}
		sum, sequence := &c.modes[i], []string{}
		for _, event := range column.Delivered {
			if column.Mode == ordering.Raw {
				arrived[event.ID] = event.Time
			}
			if at, known := arrived[event.ID]; known {
				sum.addWait(min(event.Time.Sub(at), c.until.Sub(at)))
			}
			if event.Time.After(c.until) {
				continue
			}
			if event.Violation != "" {
				sum.Violations++
			}
			sum.Deliveries++
			sequence = append(sequence, event.ID)
		}
		for _, event := range column.Waiting {
			sum.addWait(c.until.Sub(event.Time))
		}
		c.sequences[i] = append(c.sequences[i], sequence)
	}
}

func (c *comparer) result() []comparison {
	for i := range c.modes {
		c.modes[i].Orders = countOrders(c.sequences[i])
	}
	return c.modes
}

// countOrders counts the sequences that differ in the ids that they all hold.
func countOrders(sequences [][]string) int {
	holders := map[string]int{}
	for _, sequence := range sequences {
		for _, id := range sequence {
			holders[id]++
		}
	}
	orders := map[string]bool{}
	for _, sequence := range sequences {
		var order strings.Builder
		for _, id := range sequence {
			if holders[id] == len(sequences) {
				order.WriteString(id + " ")
			}
		}
		orders[order.String()] = true
	}
	return len(orders)
}
