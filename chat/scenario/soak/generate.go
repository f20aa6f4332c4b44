package soak

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/p2p/sim"
)

// The captions by which a trial tells the oracle what must hold by now.
const (
	noteConnected = "All who are running have settled, with no link cut."
	noteCutApart  = "All who are running have settled, with links cut both ways."
	noteHealed    = "Everything is mended, and everyone must have all that anyone has."
)

var (
	cast  = []string{"alice", "bob", "carol", "dave", "erin", "frank"}
	modes = []string{"raw", "fifo", "causal", "piggyback", "total"}
	keys  = []string{"x", "y", "z"}
)

// writer writes a scenario. It keeps track of just enough to type no line that
// a member would refuse.
type writer struct {
	*rand.Rand
	text   strings.Builder
	actors []*actor
	posts  int
	limits chat.Limits
	// cut and oneWay describe the network now.
	cut, oneWay bool
	// mayLose is set once a post can be gone for good, and mayFork once a number
	// can be used again.
	mayLose, mayFork bool
}

type actor struct {
	nick                      string
	down, wantsFloor, asks    bool
	left, ephemeral, backedUp bool
	// The lines of one that was restored may be deferred, so the oracle could not
	// tell when it asks a question.
	restored bool
	// met lists those that it can write to, and set the keys that it can read.
	met, set []string
}

// move is one kind of thing that can happen, and how often.
type move struct {
	weight int
	write  func(*actor)
}

func generate(seed uint64) (string, scenario.Options, chat.Limits) {
	w := &writer{Rand: rand.New(rand.NewPCG(seed, 1))}
	options := scenario.Options{Seed: seed, Conditions: w.conditions()}
	c := options.Conditions
	w.line("# Soak trial %d.", seed)
	w.line("# causerie run FILE --seed %d --delay %v --jitter %v --loss %g%% --dup %g%%", seed, c.Delay, c.Jitter, 100*c.Loss, 100*c.Dup)
	w.begin()
	moves := w.moves()
	for range 10 + w.IntN(70) {
		if running := w.running(); len(running) > 0 {
			w.choose(moves).write(pick(w, running))
		} else {
			w.restart(nil)
		}
	}
	w.end()
	return w.text.String(), options, w.limits
}

func pick[T any](w *writer, choices []T) T { return choices[w.IntN(len(choices))] }

func (w *writer) line(format string, arguments ...any) {
	fmt.Fprintf(&w.text, format+"\n", arguments...)
}

func (w *writer) conditions() sim.Conditions {
	return sim.Conditions{
		Delay:  pick(w, []time.Duration{0, 5, 20, 150, 700, 1000}) * time.Millisecond,
		Jitter: pick(w, []time.Duration{0, 10, 40, 300}) * time.Millisecond,
		Loss:   pick(w, []float64{0, 0, 0.05, 0.25}),
		Dup:    pick(w, []float64{0, 0, 0.25}),
	}
}

func (w *writer) begin() {
	founders := cast[:2+w.IntN(3)]
	w.line("peers %s", strings.Join(founders, " "))
	w.line("mode %s", pick(w, append(modes, "total")))
	if w.IntN(6) == 0 {
		w.limits.Authors = 2 + w.IntN(3)
		w.line("limit authors %d", w.limits.Authors)
	}
	if w.IntN(6) == 0 {
		w.limits.Waiting = 1 + w.IntN(4)
		w.line("limit waiting %d", w.limits.Waiting)
	}
	mixed := w.IntN(2) == 0
	for _, nick := range founders {
		w.actors = append(w.actors, &actor{nick: nick})
		if mixed {
			w.line("%s: /mode %s", nick, pick(w, modes))
		}
	}
	w.meet()
}

// moves leaves some kinds out of each trial. The rest then come thick enough to
// run into each other, and some trials are free of the faults that excuse much.
func (w *writer) moves() []move {
	moves := []move{{12, w.post}, {8, w.sleep}, {2, w.settle}}
	for _, optional := range [][]move{
		{{6, w.direct}},
		{{5, w.fault}, {3, w.release}},
		{{1, w.repair}},
		{{3, w.switchMode}},
		{{2, w.crash}, {3, w.restart}},
		{{1, w.join}},
		{{2, w.partition}, {1, w.heal}},
		{{6, w.set}, {1, w.protocol}, {1, w.freshRead}},
		{{5, w.floor}},
		{{2, w.snapshot}},
		{{1, w.skip}},
		{{1, w.goUnheard}},
		{{1, w.leave}, {2, w.lastWords}, {1, w.join}, {1, w.longSleep}},
		{{1, w.ephemeral}, {1, w.wipe}, {1, w.restart}},
		{{2, w.backup}, {2, w.restore}},
	} {
		if w.IntN(2) == 0 {
			moves = append(moves, optional...)
		}
	}
	return moves
}

func (w *writer) choose(moves []move) move {
	total := 0
	for _, m := range moves {
		total += m.weight
	}
	for n := w.IntN(total); ; moves = moves[1:] {
		if n -= moves[0].weight; n < 0 {
			return moves[0]
		}
	}
}

func (w *writer) running() []*actor {
	return slices.DeleteFunc(slices.Clone(w.actors), func(a *actor) bool { return a.down })
}

func (w *writer) meet() {
	for _, a := range w.running() {
		for _, other := range w.running() {
			if !w.cut && a != other && !slices.Contains(a.met, other.nick) {
				a.met = append(a.met, other.nick)
			}
		}
	}
}

func (w *writer) nextText() string {
	w.posts++
	return fmt.Sprint("p", w.posts)
}

// say types a line that makes a post. A full room may refuse that.
func (w *writer) say(a *actor, mayFail bool, line string) {
	if mayFail || w.limits.Authors > 0 {
		w.text.WriteString("try ")
	}
	w.line("%s: %s", a.nick, line)
}

func (w *writer) post(a *actor) { w.say(a, false, w.nextText()) }

func (w *writer) direct(a *actor) {
	if len(a.met) > 0 {
		to := slices.Compact([]string{pick(w, a.met), pick(w, a.met)}[:1+w.IntN(2)])
		w.say(a, w.mayLose, "/msg "+strings.Join(to, ",")+" "+w.nextText())
	}
}

func (w *writer) sleep(*actor) {
	w.line("sleep %s", pick(w, []string{"1ms", "10ms", "30ms", "30ms", "100ms", "200ms", "400ms", "2s", "7s"}))
}

func (w *writer) longSleep(*actor) { w.line("sleep 70s") }

func (w *writer) skip(a *actor) { w.line("try %s: /skip", a.nick) }

func (w *writer) settle(*actor) {
	w.line("settle")
	if !w.cut {
		w.line("note %s", noteConnected)
	} else if !w.oneWay {
		w.line("note %s", noteCutApart)
	}
	for _, a := range w.actors {
		a.asks = false
	}
}

// author returns someone else, who need not have joined, or everyone.
func (w *writer) author(a *actor) string {
	if nick := pick(w, cast[:min(len(w.actors)+1, len(cast))]); nick != a.nick {
		return nick
	}
	return "*"
}

func (w *writer) fault(a *actor) {
	w.line("%s: "+pick(w, []string{
		"/hold %s", "/hold %s", "/hold %s next 1", "/delay %s 300ms jitter 250ms", "/delay %s 2s next 2",
		"/drop %s 1", "/drop %s 3", "/drop %s 40%%", "/drop %s 100%%", "/dup %s 50%%",
	}), a.nick, w.author(a))
}

func (w *writer) release(a *actor) {
	w.line("%s: %s", a.nick, pick(w, []string{"/release " + w.author(a), "/release " + w.author(a) + " reverse", "/clear"}))
}

func (w *writer) repair(a *actor) { w.line("%s: /repair %s", a.nick, pick(w, []string{"on", "off"})) }

func (w *writer) switchMode(a *actor) { w.line("%s: /mode %s", a.nick, pick(w, modes)) }

// goUnheard has a member lose posts, unheard by the others, who then take what
// it lacks for stable. It gets short stamps with bases that it does not have.
func (w *writer) goUnheard(a *actor) {
	others := slices.DeleteFunc(w.running(), func(other *actor) bool { return other == a })
	if len(others) < 2 {
		return
	}
	var nicks []string
	for _, other := range others {
		nicks = append(nicks, other.nick)
	}
	w.line("partition %s > %s\n%s: /drop * 2\nsleep 7s", a.nick, strings.Join(nicks, " "), a.nick)
	w.cut, w.oneWay = true, true
	for range 4 {
		pick(w, []func(*actor){w.post, w.direct})(pick(w, others))
		w.line("sleep 2s")
	}
}

// partition may leave some out of both groups, and they can then relay.
func (w *writer) partition(*actor) {
	var nicks []string
	for _, i := range w.Perm(len(w.actors))[:2+w.IntN(len(w.actors)-1)] {
		nicks = append(nicks, w.actors[i].nick)
	}
	sign := pick(w, []string{"|", ">"})
	w.line("partition %s", strings.Join(slices.Insert(nicks, 1+w.IntN(len(nicks)-1), sign), " "))
	w.cut, w.oneWay = true, w.oneWay || sign == ">"
}

func (w *writer) heal(*actor) {
	w.line("heal")
	w.cut, w.oneWay = false, false
	w.meet()
}

func (w *writer) set(a *actor) {
	key := pick(w, keys)
	w.say(a, false, "/set "+key+" "+w.nextText())
	if w.limits.Authors == 0 {
		a.set = append(a.set, key)
	}
}

func (w *writer) protocol(a *actor) {
	w.line("%s: /values %s", a.nick, pick(w, []string{"classic", "light"}))
}

// An actor has one question to the room open at a time, so that the oracle can
// tell which an answer is to.
func (w *writer) freshRead(a *actor) {
	if !a.asks && !a.restored && len(a.set) > 0 {
		w.line("%s: /get %s fresh", a.nick, pick(w, a.set))
		a.asks = true
	}
}

func (w *writer) snapshot(a *actor) {
	if !a.asks && !a.restored {
		w.line("%s: /snapshot%s%s", a.nick, pick(w, []string{"", "", " marker"}), pick(w, []string{"", " stagger 400ms", " stagger 2s"}))
		a.asks = true
	}
}

func (w *writer) floor(a *actor) {
	if a.wantsFloor = !a.wantsFloor; a.wantsFloor {
		w.line("%s: /floor take", a.nick)
	} else {
		w.line("%s: /floor release", a.nick)
	}
}

func (w *writer) end() {
	w.heal(nil)
	for _, a := range w.actors {
		if a.down && !a.left {
			w.line("restart %s", a.nick)
		} else if !a.down {
			w.line("%s: /clear\n%s: /repair on", a.nick, a.nick)
		}
	}
	switch {
	case w.mayFork || w.limits != chat.Limits{}:
		w.line("sleep 5m") // one wait may end only for another to begin
	case w.mayLose:
		w.line("sleep 90s")
	}
	w.settle(nil)
	w.line("note %s", noteHealed)
	for _, a := range w.actors {
		if !a.left {
			w.line("%s: /stamps", a.nick) // to count the bases that it has lacked
		}
	}
}
