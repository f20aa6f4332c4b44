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

func broadcastRef(from string, n uint64) string { return from + ":" + strconv.FormatUint(n, 10) }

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

func postID(authorHex string, seq uint64) string {
	return authorHex + "." + strconv.FormatUint(seq, 10)
}

// event returns an event with the fields of a post.
func (n names) event(kind EventKind, p *wire.Post) Event {
	content := p.Content
	event := Event{
		Kind: kind, ID: n.id(p), Ref: n.ref(p), From: n.at(p.From), To: n.atAll(p.To),
		Text: content.Text, Subject: content.Subject, Action: content.Action, Key: content.Key, Value: content.Value,
		Written: p.Written, Lamport: uint64(p.Lamport), Vector: n.counts(p.Broadcasts), Matrix: n.matrix(p.Directs),
		Own: p.From == selfSite, Seq: p.Seq,
	}
	if content.Key != "" {
		event.Text = "/set " + content.Key + " " + content.Value
	}
	if content.ReplySeq > 0 {
		event.ReplyTo = postID(fmt.Sprintf("%016x", content.ReplyAuthor), content.ReplySeq)
	}
	if seq := amend.Target(p); seq > 0 {
		describeAmendment(&event, content, postID(n.roster.At(p.From).Hex(), seq))
	}
	return event
}

func (n names) deliverEvent(p *wire.Post, delivery ordering.Delivery) Event {
	event := n.event(EventDeliver, p)
	event.Violation, event.Late, event.Ignored = delivery.Violation, delivery.Late, n.roster.At(p.From).Ignored()
	if len(delivery.Overtook) > 0 {
		event.Missing = n.refs(delivery.Overtook, selfSite)
	}
	return event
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
