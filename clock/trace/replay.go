package trace

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock"
)

// The delivery modes, weakest first.
const (
	modeRaw       = "raw"
	modeFIFO      = "fifo"
	modeCausal    = "causal"
	modePiggyback = "piggyback"
	modeTotal     = "total"
)

var modes = []string{modeRaw, modeFIFO, modeCausal, modePiggyback, modeTotal}

// replay turns a recording into a scenario. Every member holds all posts, and
// lets each one in at its recorded place; the deliveries follow from that.
//
// What belongs to the recorded modes alone (switches, skips, expectations) is
// written for the scenario's own mode only. That is the weakest that any member
// used, so that running it in a stricter one applies to everybody.
type replay struct {
	*room
	script
	actors  []*actor
	actorOf map[*member]*actor

	// byStream lists the posts of each stream in order.
	byStream [][]numberedPost
	sent     []*post
	sentAs   map[*post]*sentPost
	counts   map[stream]int
	// usesTotal is set if time must pass for promises to be exchanged.
	usesTotal bool
}

type numberedPost struct {
	*post
	n uint64
}

type sentPost struct {
	index int
	// numbers holds its number in each of its streams, by recipient.
	numbers map[*member]int
	// withHistory is set if some member was in piggyback mode at the time.
	withHistory bool
}

// actor is a member, partway through its steps.
type actor struct {
	*member
	nick, mode string
	todo       []step
	arrived    postSet
	// passed holds what it has delivered or given up.
	passed postSet
	// upToDate counts the posts of replay.sent, from the first, of which it
	// lacks none.
	upToDate int
	shown    []string
	// assumed is set once it is given a post that its file does not show.
	assumed bool
}

// postSet keeps, for each stream, how many of its posts are all in the set.
type postSet struct {
	has    map[*post]bool
	prefix map[int]int
}

// WriteScenario writes a scenario in which each member of a recording has the
// same arrivals and deliveries, and which can also be run in any other mode.
// For a chronogram, each receive becomes an arrival.
func (x *Execution) WriteScenario(w io.Writer) error {
	switch x.format {
	case Chronogram:
		return x.writeChronogramScenario(w)
	case Log:
		return errors.New("only a recording or a chronogram can be replayed, since a log does not show the order in which messages arrived")
	}
	r := newReplay(x)
	r.begin(x.Name())
	for {
		for _, a := range r.actors {
			for len(a.todo) > 0 && a.todo[0].event != eventSend && r.perform(a) {
				a.todo = a.todo[1:]
			}
		}
		next := r.nextSender()
		if next == nil {
			break
		}
		r.send(next)
	}
	if i := slices.IndexFunc(r.actors, func(a *actor) bool { return len(a.todo) > 0 }); i >= 0 {
		return errors.New("the files contradict each other: " + r.actors[i].nick + " gets a post that cannot yet have been sent")
	}
	r.end()
	_, err := io.WriteString(w, r.text.String())
	return err
}

func newReplay(x *Execution) *replay {
	r := &replay{room: x.room, actorOf: map[*member]*actor{}, sentAs: map[*post]*sentPost{}, counts: map[stream]int{}}
	r.byStream = make([][]numberedPost, len(r.streamOf))
	for id, p := range r.numbered {
		r.byStream[id.Site] = append(r.byStream[id.Site], numberedPost{p, id.N})
	}
	for _, posts := range r.byStream {
		slices.SortFunc(posts, func(a, b numberedPost) int { return cmp.Compare(a.n, b.n) })
	}
	cast := slices.Clone(r.sites)
	for _, p := range r.allPosts {
		cast = append(cast, p.recipients...)
	}
	nicks := nickMaker{}
	for _, m := range cast {
		if r.actorOf[m] == nil {
			r.actorOf[m] = &actor{member: m, nick: nicks.make(m.name), todo: slices.Collect(m.steps.all), arrived: newPostSet(), passed: newPostSet()}
			r.actors = append(r.actors, r.actorOf[m])
		}
	}
	// Members break ties in Lamport time by their ids.
	slices.SortStableFunc(r.actors, func(a, b *actor) int { return strings.Compare(a.id, b.id) })
	r.chooseModes(x)
	return r
}

func newPostSet() postSet {
	return postSet{map[*post]bool{}, map[int]int{}}
}

// chooseModes finds each member's first mode, and the scenario's own. A file
// that names no mode is taken to be in the strictest that it could be in.
func (r *replay) chooseModes(x *Execution) {
	guessed := map[*member]string{}
	for _, v := range x.Violations() {
		if m := r.sites[v.Message.Receive.Site]; v.FIFO || guessed[m] == "" {
			guessed[m] = map[bool]string{true: modeRaw, false: modeFIFO}[v.FIFO]
		}
	}
	used := map[string]bool{}
	for _, a := range r.actors {
		for ; len(a.todo) > 0 && a.todo[0].post == nil; a.todo = a.todo[1:] {
			a.mode = cmp.Or(knownMode(a.todo[0].mode()), a.mode)
		}
		if a.recorded {
			a.mode = cmp.Or(a.mode, guessed[a.member], modeCausal)
		}
		used[a.mode] = true
		for _, s := range a.todo {
			used[s.mode()] = true
		}
	}
	r.mode, r.usesTotal = modes[slices.IndexFunc(modes, func(mode string) bool { return used[mode] })], used[modeTotal]
}

func knownMode(mode string) string {
	if slices.Contains(modes, mode) {
		return mode
	}
	return ""
}

// perform does an actor's next step, unless it needs a post that is not sent.
func (r *replay) perform(a *actor) bool {
	switch s := a.todo[0]; {
	case s.post == nil:
		r.switchMode(a, cmp.Or(knownMode(s.mode()), a.mode))
	case r.sentAs[s.post] == nil:
		return false
	case s.event == eventDeliver:
		r.deliver(a, s.post)
	case !a.arrived.has[s.post]:
		riders, carrier := a.cargo()
		if r.sentAs[carrier] == nil || carrier.excusedAt(a.member) && !r.assumeCauses(a, carrier) {
			return false
		}
		r.arrive(a, riders, carrier)
	}
	return true
}

// cargo returns the next post to arrive by itself, and those that rode on it.
func (a *actor) cargo() (riders []*post, carrier *post) {
	first := a.todo[0]
	for _, s := range a.todo {
		switch {
		case s.event == eventDeliver:
		case s.event == eventReceive && s.post.ID == first.carrier() && first.carrier() != "":
			return riders, s.post
		case s.event == eventReceive && s.carrier() == first.carrier() && s.carrier() != "":
			riders = append(riders, s.post)
		default:
			return nil, first.post
		}
	}
	return nil, first.post
}

// arrive releases a carrier, which brings its riders if all goes as recorded.
// They are released afterwards too, for the sake of other modes.
func (r *replay) arrive(a *actor, riders []*post, carrier *post) {
	posts := append(slices.Clip(riders), carrier)
	for _, p := range posts {
		a.arrived.has[p] = true
	}
	// Piggyback mode would bring any cause that has yet to arrive.
	bringsMore := a.mode == modePiggyback && r.lacking(a, a.arrived, carrier) != nil
	if bringsMore {
		r.switchMode(a, modeCausal)
		defer r.switchMode(a, modePiggyback)
	} else if a.mode == modePiggyback && r.sentAs[carrier].withHistory {
		posts = append([]*post{carrier}, riders...)
	}
	for _, p := range posts {
		r.release(a, p)
	}
}

// deliver adds a /skip where the member showed a post that should have waited.
func (r *replay) deliver(a *actor, p *post) {
	blocks := func(cause *post) bool { return a.mode != modeFIFO || cause.author == p.author }
	if a.mode != modeRaw && p.author != a.member && slices.ContainsFunc(r.lacking(a, a.passed, p), blocks) {
		r.skip(a, p)
		for causes := r.lacking(a, a.passed, p); causes != nil; causes = r.lacking(a, a.passed, p) {
			for _, cause := range causes {
				a.passed.has[cause] = true
			}
		}
	} else if a.mode == modeTotal && !r.hasAllUpTo(a, p) && !a.passed.has[r.sent[a.upToDate]] {
		r.skip(a, p) // it had given up on an author, who is present in the replay
	}
	if a.passed.has[p] = true; p.Key == "" {
		a.shown = append(a.shown, p.replayText())
	}
}

// lacking returns the first post of each stream that is in p's past, is
// addressed to the actor, and is not in a set.
func (r *replay) lacking(a *actor, set postSet, p *post) (causes []*post) {
	for id := range p.causes() {
		if cause := r.firstLacking(a, set, id); cause != nil {
			causes = append(causes, cause)
		}
	}
	return causes
}

func (r *replay) firstLacking(a *actor, set postSet, upTo clock.EventID) *post {
	posts := r.byStream[upTo.Site]
	if s := r.streamOf[upTo.Site]; s.from == a.member || s.to != nil && s.to != a.member {
		return nil
	}
	for i := set.prefix[upTo.Site]; i < len(posts) && posts[i].n <= upTo.N; i++ {
		if !set.has[posts[i].post] {
			return posts[i].post
		}
		set.prefix[upTo.Site] = i + 1
	}
	return nil
}

// assumeCauses lets in the posts in p's past that the actor must have had
// outside the recording. It returns false if one is still to be sent.
func (r *replay) assumeCauses(a *actor, p *post) bool {
	for {
		causes := slices.DeleteFunc(r.lacking(a, a.arrived, p), func(cause *post) bool { return a.saw(cause) != 0 })
		if len(causes) == 0 {
			return true
		}
		first := slices.MinFunc(causes, compareTimes)
		if r.sentAs[first] == nil {
			return false
		}
		a.arrived.has[first], a.passed.has[first], a.assumed = true, true, true
		r.release(a, first)
	}
}

func compareTimes(a, b *post) int {
	return cmp.Or(cmp.Compare(a.Lamport, b.Lamport), strings.Compare(a.author.id, b.author.id))
}

// nextSender keeps to the recorded total order as far as arrivals allow.
func (r *replay) nextSender() (next *actor) {
	for _, a := range r.actors {
		if len(a.todo) == 0 || a.todo[0].event != eventSend || !a.recorded && !r.assumeCauses(a, a.todo[0].post) {
			continue
		}
		if next == nil || compareTimes(a.todo[0].post, next.todo[0].post) < 0 {
			next = a
		}
	}
	return next
}

func (r *replay) send(a *actor) {
	p := a.todo[0].post
	a.todo = a.todo[1:]
	r.post(a, p)
	sent := &sentPost{index: len(r.sent), numbers: map[*member]int{}}
	sent.withHistory = slices.ContainsFunc(r.actors, func(a *actor) bool { return a.mode == modePiggyback })
	for _, to := range p.addressees() {
		r.counts[stream{p.author, to}]++
		sent.numbers[to] = r.counts[stream{p.author, to}]
	}
	r.sent, r.sentAs[p] = append(r.sent, p), sent
	// A file made by hand may leave out the delivery of one's own post.
	a.assumed = a.assumed || a.saw(p)&delivered == 0 && a.mode != modeTotal
}

// hasAllUpTo reports whether every post for the actor has arrived, up to p in
// the order of sending. If so, p's past is complete in whatever mode.
func (r *replay) hasAllUpTo(a *actor, p *post) bool {
	for a.upToDate < len(r.sent) && (a.arrived.has[r.sent[a.upToDate]] || !r.sent[a.upToDate].isFor(a.member)) {
		a.upToDate++
	}
	return a.upToDate > r.sentAs[p].index
}
