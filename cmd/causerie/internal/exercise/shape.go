package exercise

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/clock/trace"
)

const (
	sites = 3
	// mostColumns fit across a page.
	mostColumns = 9
)

// shape describes the chronograms of one kind of exercise.
type shape struct {
	messages, locals int
	// lettered names the events a, b, c, site by site.
	lettered        bool
	fifo, broadcast bool
}

// letters leave out those that look like a message or a digit.
const letters = "abcdefghijknpqrs"

// step is an event: a send (!), a receive (?) or, with no mark, a local one.
type step struct {
	mark    string
	message int
}

type inFlight struct{ message, from, to int }

// draw plays a random run in which every message arrives, and writes it down.
func (s shape) draw(random *rand.Rand) string {
	var (
		steps  [sites][]step
		clocks [sites]clock.Lamport
		flying []inFlight
		sentAt []clock.Lamport // by message
	)
	for locals := 0; len(sentAt) < s.messages || locals < s.locals || len(flying) > 0; {
		site := random.IntN(sites)
		switch move := random.IntN(5); {
		case move < 2 && len(sentAt) < s.messages:
			only := (site + 1 + random.IntN(sites-1)) % sites
			for to := range sites {
				if to == only || s.broadcast && to != site {
					flying = append(flying, inFlight{len(sentAt), site, to})
				}
			}
			clocks[site].Tick()
			steps[site], sentAt = append(steps[site], step{"!", len(sentAt)}), append(sentAt, clocks[site])
		case move == 2 && locals < s.locals:
			clocks[site].Tick()
			steps[site], locals = append(steps[site], step{}), locals+1
		case move > 2 && len(flying) > 0:
			i := random.IntN(len(flying))
			if chosen := flying[i]; s.fifo {
				i = slices.IndexFunc(flying, func(m inFlight) bool { return m.from == chosen.from && m.to == chosen.to })
			}
			m := flying[i]
			clocks[m.to].Merge(sentAt[m.message])
			clocks[m.to].Tick()
			steps[m.to], flying = append(steps[m.to], step{"?", m.message}), slices.Delete(flying, i, i+1)
		}
	}
	return s.write(steps, sentAt)
}

// write numbers the messages from left to right, as they will be drawn.
func (s shape) write(steps [sites][]step, sentAt []clock.Lamport) string {
	byTime := make([]int, len(sentAt))
	for i := range byTime {
		byTime[i] = i
	}
	slices.SortStableFunc(byTime, func(a, b int) int { return cmp.Compare(sentAt[a], sentAt[b]) })
	var text strings.Builder
	unused := letters
	for site, own := range steps {
		fmt.Fprintf(&text, "P%d:", site+1)
		for _, step := range own {
			if text.WriteString(" "); s.lettered {
				text.WriteString(unused[:1])
				unused = unused[1:]
			}
			if step.mark != "" {
				fmt.Fprintf(&text, "%sm%d", step.mark, slices.Index(byTime, step.message)+1)
			}
		}
		text.WriteString("\n")
	}
	return text.String()
}

// arrow is a message as a straight line: its columns at an upper and a lower site.
type arrow struct {
	upper, lower int
	from, to     float64
}

func (a arrow) at(site int) float64 {
	return a.from + (a.to-a.from)*float64(site-a.upper)/float64(a.lower-a.upper)
}

func (a arrow) crosses(b arrow) bool {
	upper, lower := max(a.upper, b.upper), min(a.lower, b.lower)
	return upper < lower && (a.at(upper)-b.at(upper))*(a.at(lower)-b.at(lower)) < 0
}

// legible wants every site to take part, few arrows that cross, and none that
// passes close to an event.
func legible(x *trace.Execution) bool {
	times := x.LamportTimes()
	for _, own := range times {
		if len(own) < 2 || own[len(own)-1] > mostColumns {
			return false
		}
	}
	var arrows []arrow
	crossings := 0
	for _, m := range x.Messages() {
		upper, lower := m.Send, m.Receive
		if upper.Site > lower.Site {
			upper, lower = lower, upper
		}
		a := arrow{upper.Site, lower.Site, float64(times[upper.Site][upper.N-1]), float64(times[lower.Site][lower.N-1])}
		if a.lower-a.upper > 1 && slices.ContainsFunc(times[1], func(time int) bool { return math.Abs(float64(time)-a.at(1)) < 0.5 }) {
			return false
		}
		for _, other := range arrows {
			if a.crosses(other) {
				crossings++
			}
		}
		arrows = append(arrows, a)
	}
	return crossings <= 2*len(arrows)/3
}
