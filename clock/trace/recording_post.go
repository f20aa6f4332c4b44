package trace

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/clock"
)

// post is kept small, since a million events may tell of half a million posts.
type post struct {
	// name is the ref as recorded, and in the end as the sites are named here.
	name     string
	ID, Text string
	Lamport  uint64
	*extras
	*naming
	// counts holds the numbers of the stamp as varints, one for each of the streams.
	counts string

	author *member
	// own is the post's place in its streams, whose numbers stand for sites:
	// one place, unless it is for several recipients.
	own     []clock.EventID
	stamped bool // false if the stamp is only what the post's name implies
	index   int  // in allPosts
	send    Event
}

// extras holds the fields that most posts lack. Those posts share noExtras.
type extras struct {
	Subject, ReplyTo, Key, Value string
	Action                       bool
}

var noExtras extras

// naming holds the names in a post: of its author, of its recipients and in its
// stamp. Posts that differ only in their numbers share one, so those names are
// stored and resolved once.
type naming struct {
	// The names are those that the witness used at that time.
	witness *member
	time    int
	from    string
	to      []string
	// vector and matrix are those of the first such post, until they are resolved.
	vector, matrix []byte

	resolved   bool
	recipients []*member
	streams    []int
}

// newPost adds a post of which nothing is known yet.
func (r *room) newPost() *post {
	p := &post{extras: &noExtras, index: len(r.allPosts)}
	r.allPosts = append(r.allPosts, p)
	return p
}

// keep stores a copy of a record's text, which is only valid until the next line.
func keep(field *string, text string) {
	if *field != text {
		*field = strings.Clone(text)
	}
}

// fill takes all that a member's record says of a post.
func (r *room) fill(p *post, witness *member, event *record) error {
	keep(&p.ID, event.ID)
	keep(&p.name, event.Ref)
	keep(&p.Text, event.Text)
	p.Lamport = event.Lamport
	if more := (extras{event.Subject, event.ReplyTo, event.Key, event.Value, event.Action}); more != *p.extras {
		p.extras = &extras{strings.Clone(more.Subject), strings.Clone(more.ReplyTo), strings.Clone(more.Key), strings.Clone(more.Value), more.Action}
	}

	// Each name follows its length, so that no two namings have one key.
	key, counts := r.scratch.key[:0], r.scratch.counts[:0]
	key = appendName(binary.AppendUvarint(key, uint64(len(event.To))), event.From)
	for _, name := range event.To {
		key = appendName(key, name)
	}
	err := scanStamp(event.Vector, event.Matrix, func(entry stampEntry) {
		if key = appendName(key, entry.from); entry.direct {
			key = appendName(append(key, '>'), entry.to)
		} else {
			key = append(key, ':')
		}
		counts = binary.AppendUvarint(counts, uint64(entry.n))
	})
	if err != nil {
		return err
	}
	r.scratch.key, r.scratch.counts = key, counts
	if p.naming = witness.namings[string(key)]; p.naming == nil {
		p.naming = &naming{witness: witness, time: r.time, from: event.From, vector: bytes.Clone(event.Vector), matrix: bytes.Clone(event.Matrix)}
		for _, name := range event.To {
			p.to = append(p.to, strings.Clone(name))
		}
		witness.namings[string(key)] = p.naming
	}
	if p.stamped = len(counts) > 0; p.counts != string(counts) {
		p.counts = string(counts)
	}
	return nil
}

func appendName[Name string | []byte](key []byte, name Name) []byte {
	return append(binary.AppendUvarint(key, uint64(len(name))), name...)
}

// stamp yields the latest post of each stream in p's past, p included.
func (p *post) stamp() iter.Seq[clock.EventID] {
	return func(yield func(clock.EventID) bool) {
		counts := []byte(p.counts) // never written to, so the compiler makes no copy
		for _, stream := range p.streams {
			n, size := binary.Uvarint(counts)
			if counts = counts[size:]; !yield(clock.EventID{Site: stream, N: n}) {
				return
			}
		}
	}
}

// addToStamp gives p a naming of its own, with one more stream.
func (p *post) addToStamp(id clock.EventID) {
	p.naming = new(*p.naming)
	p.streams = append(slices.Clip(p.streams), id.Site)
	p.counts += string(binary.AppendUvarint(nil, id.N))
}

// addressees returns the far end of each of p's streams: nil for a broadcast.
func (p *post) addressees() []*member {
	if p.recipients == nil {
		return []*member{nil}
	}
	return p.recipients
}

// count returns how many posts of a stream are in p's past, p included.
func (p *post) count(stream int) uint64 {
	for id := range p.stamp() {
		if id.Site == stream {
			return id.N
		}
	}
	return 0
}

func (p *post) follows(other *post) bool {
	return len(other.own) > 0 && p.count(other.own[0].Site) >= other.own[0].N
}

// causes yields the latest post of each stream that came before p.
func (p *post) causes() iter.Seq[clock.EventID] {
	return func(yield func(clock.EventID) bool) {
		for id := range p.stamp() {
			if id.N > 0 && slices.Contains(p.own, id) {
				id.N--
			}
			if id.N > 0 && !yield(id) {
				return
			}
		}
	}
}

// excusedAt reports whether a member's own word clears its delivery of p.
func (p *post) excusedAt(m *member) bool {
	return m.vouches && m.saw(p)&(delivered|flagged) == delivered
}

// ref returns a post's name, with the names that the sites have here.
func (p *post) ref() string {
	colon := strings.LastIndexByte(p.name, ':')
	switch {
	case colon < 0 && p.name+p.ID != "":
		return cmp.Or(p.name, p.ID)
	case len(p.own) == 0:
		return p.name
	}
	ref := append(make([]byte, 0, 64), p.author.name...)
	if p.recipients != nil {
		ref = append(append(ref, '>'), p.recipients[0].name...)
	}
	if ref = strconv.AppendUint(append(ref, ':'), p.own[0].N, 10); string(ref) == p.name {
		return p.name // as it mostly is, and no copy is needed
	}
	return string(ref)
}

// words returns what a post says.
func (p *post) words() string {
	if p.Key != "" {
		return p.Key + " = " + p.Value
	}
	return cmp.Or(p.Text, p.Subject)
}

// isFor reports whether a post is addressed to a member other than its author.
func (p *post) isFor(m *member) bool {
	return m != p.author && (p.recipients == nil || slices.Contains(p.recipients, m))
}
