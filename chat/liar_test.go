package chat_test

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/sha256"
	"slices"
	"strconv"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// liar is a peer that the test plays, packet by packet.
type liar struct {
	*seat
	codec   *wire.Codec
	roomID  wire.RoomID
	version uint64
	// incarnation is liarIncarnation, unless it plays a member's lost past.
	incarnation uint64
	// names gives an id to each site of the stamps that it makes. Site 0 is itself.
	names []wire.AuthorID
}

const liarIncarnation = 7

func (w *world) addLiar(nick string) *liar {
	l := w.newLiar(nick)
	l.connect()
	return l
}

func (w *world) newLiar(nick string) *liar {
	l := &liar{seat: w.newSeat(nick), incarnation: liarIncarnation}
	l.codec, _ = wire.NewCodec(nil, nil)
	id, _ := hkdf.Key(sha256.New, nil, []byte(w.room.Name), "causerie room id 1", sha256.Size)
	l.roomID = wire.RoomID(id)
	l.names = []wire.AuthorID{wire.IDOf(l.key.Public().(ed25519.PublicKey), liarIncarnation)}
	return l
}

// double returns a liar that signs as a member, as it did before going back to a backup.
func (s *seat) double() *liar {
	l := s.world.newLiar(s.nick)
	l.key, l.names[0] = s.key, idOf(s)
	for _, sent := range s.sent {
		if packet, _ := l.codec.Decode(sent.Data, s.address()); packet.GetPulse().GetStatus() != nil {
			l.incarnation = packet.GetPulse().GetStatus().Incarnation
		}
	}
	return l
}

func idOf(s *seat) wire.AuthorID {
	id, _ := strconv.ParseUint(s.events[0].Member, 16, 64)
	return id
}

// site returns the liar's site for an author, real or not.
func (l *liar) site(id wire.AuthorID) int {
	l.names = append(l.names, id)
	return len(l.names) - 1
}

// draft returns an honest nth broadcast that depends on nobody else.
func draft(n uint64, text string) *wire.Post {
	return &wire.Post{
		Post: ordering.Post{Stamp: ordering.Stamp{Lamport: clock.Lamport(n), Broadcasts: clock.Vector{n}}},
		Seq:  n, Written: time.Unix(0, 0), Content: &wire.Content{Text: text},
	}
}

func (l *liar) sign(posts ...*wire.Post) *wire.Signed {
	body := &wire.Body{Incarnation: l.incarnation, Nick: l.nick}
	b, err := wire.Sign(l.roomID, l.key, body, posts, func(site int) wire.AuthorID { return l.names[site] })
	if err != nil {
		l.world.t.Fatal(err)
	}
	return b.Signed
}

func (l *liar) send(packet *wire.Packet, to ...*seat) {
	data, err := l.codec.Encode(packet, l.address())
	if err != nil {
		l.world.t.Fatal(err)
	}
	var keys []chat.Key
	for _, s := range to {
		keys = append(keys, s.address())
	}
	l.post(chat.Packet{To: keys, Data: data})
}

func (l *liar) publish(signed *wire.Signed, to ...*seat) {
	l.send(&wire.Packet{Kind: &wire.Packet_Posts{Posts: &wire.Posts{Bundle: signed}}}, to...)
}

// claim sends a status that stands for minutes.
func (l *liar) claim(digest *wire.Digest, to ...*seat) { l.promise(0, digest, to...) }

// serve sends a page that nobody has asked for, which counts as a late one.
func (l *liar) serve(to *seat, signed ...*wire.Signed) {
	l.send(&wire.Packet{Kind: &wire.Packet_Page{Page: &wire.Page{Bundles: signed}}}, to)
}

// promise is claim, with its word to stamp nothing more up to a Lamport time.
func (l *liar) promise(lamport uint64, digest *wire.Digest, to ...*seat) {
	l.version++
	status := &wire.Status{Incarnation: l.incarnation, Nick: l.nick, Mode: "causal", Lamport: lamport, Digest: digest}
	l.send(&wire.Packet{Kind: &wire.Packet_Pulse{Pulse: &wire.Pulse{Version: l.version, PeriodMs: 300_000, Status: status}}}, to...)
}

// after makes a post depend on an author's first broadcasts.
func (l *liar) after(author wire.AuthorID, count uint64, p *wire.Post) *wire.Post {
	if !slices.Contains(l.names, author) {
		l.site(author)
	}
	p.Broadcasts.Set(slices.Index(l.names, author), count)
	return p
}

// direct turns an author's first post into a direct message, which nobody can open.
func (l *liar) direct(to wire.AuthorID, p *wire.Post) *wire.Post {
	site := l.site(to)
	p.Broadcasts[0], p.Directs = 0, clock.Sparse{{From: 0, To: site, Count: 1}}
	p.To, p.Sealed = []int{site}, &wire.Sealed{Keys: make([][]byte, 2)}
	return p
}

// nobody is an author that does not exist, so a post after one of its own waits.
const nobody wire.AuthorID = 1

// answer has the liar reply to each packet with what respond returns, if anything.
func (l *liar) answer(respond func(*wire.Packet) *wire.Packet) {
	l.hear = func(heard letter) {
		packet, _ := l.codec.Decode(heard.Data, heard.from.address())
		if reply := respond(packet); reply != nil {
			l.send(reply, heard.from)
		}
	}
}

// fetches returns where the liar counts the fetches that it gets, and never answers.
func (l *liar) fetches() *int {
	count := new(int)
	l.answer(func(heard *wire.Packet) *wire.Packet {
		if heard.GetFetch() != nil {
			*count++
		}
		return nil
	})
	return count
}
