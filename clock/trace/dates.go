package trace

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/clock"
)

// maxNumbers bounds the memory that the dates of one execution may take.
const maxNumbers = 250_000_000

// Clock names a way of dating events.
type Clock string

// The clocks. Package clock describes each.
const (
	History      Clock = "history"
	Lamport      Clock = "lamport"
	Vector       Clock = "vector"
	Differential Clock = "differential"
	Dependency   Clock = "dependency"
	Direct       Clock = "direct"
	Matrix       Clock = "matrix"
)

// Clocks returns every Clock.
func Clocks() []Clock {
	return []Clock{History, Lamport, Vector, Differential, Dependency, Direct, Matrix}
}

// Date is the reading of a clock at one event. In JSON it is a number, a list
// in site order, a list of such rows, or a list of the names of events.
type Date interface {
	fmt.Stringer
}

type (
	scalarDate  uint64
	rowDate     []uint64
	matrixDate  []rowDate
	historyDate []string
)

func (d scalarDate) String() string  { return strconv.FormatUint(uint64(d), 10) }
func (d rowDate) String() string     { return fmt.Sprint([]uint64(d)) }
func (d matrixDate) String() string  { return fmt.Sprint([]rowDate(d)) }
func (d historyDate) String() string { return "{" + strings.Join(d, " ") + "}" }

var (
	lamportRule = rule[clock.Lamport]{
		merge: func(own *clock.Lamport, _ Message, stamp clock.Lamport) { own.Merge(stamp) },
		tick:  func(own *clock.Lamport, _ int) { own.Tick() },
		clone: func(_, l clock.Lamport) clock.Lamport { return l },
	}
	historyRule = rule[clock.History]{
		merge: func(own *clock.History, _ Message, stamp clock.History) { own.Merge(stamp) },
		tick:  func(own *clock.History, site int) { own.Tick(site) },
		clone: func(_, h clock.History) clock.History { return h },
	}
	dependencyRule = rule[clock.Dependency]{
		merge: func(own *clock.Dependency, m Message, stamp clock.Dependency) {
			own.Merge(m.Send.Site, stamp[m.Send.Site])
		},
		tick:  func(own *clock.Dependency, site int) { own.Tick(site) },
		clone: cloneRow[clock.Dependency],
	}
	directRule = rule[clock.Direct]{
		merge: func(own *clock.Direct, m Message, stamp clock.Direct) {
			own.Merge(m.Receive.Site, m.Send.Site, stamp[m.Send.Site])
		},
		tick:  func(own *clock.Direct, site int) { own.Tick(site) },
		clone: cloneRow[clock.Direct],
	}
	matrixRule = rule[clock.Matrix]{
		merge: func(own *clock.Matrix, m Message, stamp clock.Matrix) { own.Merge(m.Receive.Site, m.Send.Site, stamp) },
		tick:  func(own *clock.Matrix, site int) { own.Tick(site) },
		clone: func(_, m clock.Matrix) clock.Matrix { return m.Clone() },
	}
)

// Dates returns the date of each event, at [Site][N-1]. For Differential the
// error wraps [clock.ErrNotFIFO] if a message overtakes another on its channel.
func (x *Execution) Dates(c Clock) ([][]Date, error) {
	if err := x.checkRoomFor(c); err != nil {
		return nil, err
	}
	switch c {
	case History:
		return dateAll(x, historyRule, x.historyNamer()), nil
	case Lamport:
		return dateAll(x, lamportRule, func(l clock.Lamport) Date { return scalarDate(l) }), nil
	case Vector:
		return dateAll(x, vectorRule, func(v clock.Vector) Date { return x.row(v) }), nil
	case Differential:
		dates := perEvent[Date](x)
		return dates, x.sweepDifferential(
			func(e Event, d *clock.Differential) { dates[e.Site][e.N-1] = x.row(d.Vector()) },
			func(int, clock.Delta) {})
	case Dependency:
		return dateAll(x, dependencyRule, func(d clock.Dependency) Date { return x.row(d) }), nil
	case Direct:
		return dateAll(x, directRule, func(d clock.Direct) Date { return x.row(d) }), nil
	case Matrix:
		return dateAll(x, matrixRule, x.square), nil
	}
	return nil, fmt.Errorf("there is no clock %q: the clocks are %s", c, strings.Trim(fmt.Sprint(Clocks()), "[]"))
}

// LamportTimes returns the Lamport dates as plain numbers, at [Site][N-1].
func (x *Execution) LamportTimes() [][]int {
	return dateAll(x, lamportRule, func(l clock.Lamport) int { return int(l) })
}

// Rebuilt returns the vector clocks as they are worked out afterwards from the
// Dependency dates alone, at [Site][N-1].
func (x *Execution) Rebuilt() ([][]Date, error) {
	if err := x.checkRoomFor(Dependency); err != nil {
		return nil, err
	}
	recorded := dateAll(x, dependencyRule, slices.Clone[clock.Dependency])
	lookUp := func(e clock.EventID) clock.Dependency { return recorded[e.Site][e.N-1] }
	dates := perEvent[Date](x)
	for site, own := range recorded {
		for i, date := range own {
			dates[site][i] = x.row(date.Rebuild(lookUp))
		}
	}
	return dates, nil
}

func (x *Execution) checkRoomFor(c Clock) error {
	each := len(x.sites)
	switch c {
	case Lamport:
		each = 1
	case Matrix:
		each *= each
	case History:
		each = x.size()
	}
	if uint64(each)*uint64(x.size()) > maxNumbers {
		return fmt.Errorf("the %s clock of %s on %s would not fit in memory", c, count(x.size(), "event"), count(len(x.sites), "site"))
	}
	return nil
}

func perEvent[T any](x *Execution) [][]T {
	table := make([][]T, len(x.sites))
	for site := range table {
		table[site] = make([]T, x.Len(site))
	}
	return table
}

func dateAll[C, T any](x *Execution, r rule[C], keep func(C) T) [][]T {
	dates := perEvent[T](x)
	for e, date := range sweep(x, r) {
		dates[e.Site][e.N-1] = keep(date)
	}
	return dates
}

// row copies a vector, with an entry for every site.
func (x *Execution) row(v []uint64) rowDate {
	row := make(rowDate, len(x.sites))
	copy(row, v)
	return row
}

func (x *Execution) square(m clock.Matrix) Date {
	rows := make(matrixDate, len(x.sites))
	for site := range rows {
		rows[site] = x.row(m.Row(site))
	}
	return rows
}

func (x *Execution) historyNamer() func(clock.History) Date {
	names := perEvent[string](x)
	for _, e := range x.causalOrder {
		names[e.Site][e.N-1] = x.EventName(e)
	}
	return func(h clock.History) Date {
		date := make(historyDate, len(h))
		for i, e := range h {
			date[i] = names[e.Site][e.N-1]
		}
		return date
	}
}

// sweepDifferential stands apart from sweep because a stamp depends on where
// its message is going. It reports the stamp of each message, by its index, and
// the clock after each event.
func (x *Execution) sweepDifferential(dated func(Event, *clock.Differential), stamped func(int, clock.Delta)) error {
	clocks := make([]clock.Differential, len(x.sites))
	inFlight := map[Message]clock.Delta{}
	for _, e := range x.causalOrder {
		own := &clocks[e.Site]
		for _, m := range x.Received(e) {
			if err := own.Merge(e.Site, inFlight[m]); err != nil {
				return fmt.Errorf("%w, but %s receives %s ahead of an earlier message from %s",
					err, x.EventName(e), x.MessageName(m), x.sites[m.Send.Site])
			}
			delete(inFlight, m)
		}
		own.Tick(e.Site)
		for _, i := range x.sent(e) {
			if m := x.messages[i]; m.Receive.Site != Nowhere {
				inFlight[m] = own.Send(e.Site, m.Receive.Site)
				stamped(int(i), inFlight[m])
			}
		}
		dated(e, own)
	}
	return nil
}
