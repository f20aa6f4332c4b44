package chat

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/amend"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// names turns the sites and ids that the parts use into the names that people
// read, and back.
type names struct {
	roster *roster.Roster
}

// of also names an author that the member has only heard of.
func (n names) of(id wire.AuthorID) string {
	if a := n.roster.ByID(id); a != nil {
		return a.Name()
	}
	return fmt.Sprintf("#%04x", id>>48)
}

func (n names) at(site int) string {
	if site == wire.NoSite {
		return "#"
	}
	return n.roster.At(site).Name()
}

func (n names) atAll(sites []int) []string {
	var all []string
	for _, site := range sites {
		all = append(all, n.at(site))
	}
	return all
}

// find returns the one author that a user means by a name.
func (n names) find(name string) (*roster.Author, error) {
	found, candidates := n.roster.Find(name)
	switch {
	case found != nil:
		return found, nil
	case len(candidates) == 0:
		return nil, fmt.Errorf("nobody here is called %q%s", name, didYouMean(name, n.roster.Names()))
	}
	var choices []string
	for _, a := range candidates {
		choices = append(choices, a.FullName()+" ("+describePresence(a)+")")
	}
	return nil, fmt.Errorf("%s are called %s: say %s", plural(len(choices), "member"), name, strings.Join(choices, " or "))
}

func describePresence(a *roster.Author) string {
	switch {
	case a.IsSelf():
		return "you"
	case a.Present():
		return "here"
	case a.Seen().Unix() <= 0:
		return "away"
	}
	return "away, last seen " + a.Seen().UTC().Format("2006-01-02 15:04 UTC")
}

// ref returns the name of a post for people. A message to several has a number
// for each recipient, and goes by the reader's if it can.
func (n names) ref(p *wire.Post) string {
	if len(p.To) == 0 {
		return broadcastRef(n.at(p.From), p.Broadcasts.Get(p.From))
	}
	to := p.To[max(slices.Index(p.To, selfSite), 0)]
	return directRef(n.at(p.From), n.at(to), p.Directs.Get(p.From, to))
}

func broadcastRef(from string, n uint64) string { return numbered(from, ':', n) }

func directRef(from, to string, n uint64) string { return broadcastRef(from+">"+to, n) }

// refs names the first posts of some gaps in the streams to a site. It never
// returns nil.
func (n names) refs(gaps []ordering.Gap, to int) []string {
	refs := []string{}
	for _, gap := range gaps {
		for i := gap.First; i <= gap.Last && len(refs) < maxListed; i++ {
			if gap.Direct {
				refs = append(refs, directRef(n.at(gap.From), n.at(to), i))
			} else {
				refs = append(refs, broadcastRef(n.at(gap.From), i))
			}
		}
	}
	return refs
}

func (n names) id(p *wire.Post) string { return postID(n.roster.At(p.From).Hex(), p.Seq) }

func postID(authorHex string, seq uint64) string { return numbered(authorHex, '.', seq) }

// numbered takes one allocation, where + and FormatUint take two.
func numbered(name string, mark byte, n uint64) string {
	return string(strconv.AppendUint(append(append(make([]byte, 0, 64), name...), mark), n, 10))
}

// event returns an event with the fields of a post.
func (n names) event(kind EventKind, p *wire.Post) (event Event) {
	n.fill(&event, kind, p)
	return event
}

func (n names) fill(event *Event, kind EventKind, p *wire.Post) {
	content := p.Content
	event.Kind, event.ID, event.Ref, event.From, event.To = kind, n.id(p), n.ref(p), n.at(p.From), n.atAll(p.To)
	event.Text, event.Subject, event.Action, event.Key, event.Value = content.Text, content.Subject, content.Action, content.Key, content.Value
	event.Written, event.Lamport, event.Vector, event.Matrix = p.Written, uint64(p.Lamport), n.counts(p.Broadcasts), n.matrix(p.Directs)
	event.Own, event.Seq = p.From == selfSite, p.Seq
	if content.Key != "" {
		event.Text = "/set " + content.Key + " " + content.Value
	}
	if content.ReplySeq > 0 {
		event.ReplyTo = postID(fmt.Sprintf("%016x", content.ReplyAuthor), content.ReplySeq)
	}
	if seq := amend.Target(p); seq > 0 {
		describeAmendment(event, content, postID(n.roster.At(p.From).Hex(), seq))
	}
}

func (n names) deliverEvent(p *wire.Post, delivery ordering.Delivery) Event {
	event := n.event(EventDeliver, p)
	n.addDelivery(&event, p, delivery)
	return event
}

func (n names) addDelivery(event *Event, p *wire.Post, delivery ordering.Delivery) {
	event.Violation, event.Late, event.Ignored = delivery.Violation, delivery.Late, n.roster.At(p.From).Ignored()
	if len(delivery.Overtook) > 0 {
		event.Missing = n.refs(delivery.Overtook, selfSite)
	}
}

func (n names) conflictEvent(p *wire.Post) Event {
	event := n.event(EventConflict, p)
	event.Ignored = n.roster.At(p.From).Ignored()
	event.Message = event.From + " has signed posts that contradict each other; this one is a version of " + event.Ref
	return event
}

func (n names) counts(vector clock.Vector) Counts {
	counts := make(Counts, 0, min(len(vector), n.roster.Posters()+1))
	for site, count := range vector {
		if count > 0 {
			counts = append(counts, Count{n.at(site), count})
		}
	}
	return counts
}

func (n names) matrix(cells clock.Sparse) Matrix {
	if len(cells) == 0 {
		return nil
	}
	matrix := Matrix{}
	for _, cell := range cells {
		from := n.at(cell.From)
		matrix[from] = append(matrix[from], Count{n.at(cell.To), cell.Count})
	}
	return matrix
}

func (n names) value(key string, write *wire.Write) Value {
	value := Value{Key: key, Value: write.Value, Lamport: write.Lamport}
	if a := n.roster.ByID(write.Author); a != nil {
		value.From = a.Name()
	}
	return value
}
