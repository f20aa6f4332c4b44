package chat

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/arrivals"
	"github.com/causerie-chat/causerie/chat/internal/logs"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// MaxText is the most bytes of text in one post.
const MaxText = wire.MaxText

// send stamps a post for some recipients, or for the room.
func (m *Member) send(content *wire.Content, to ...*roster.Author) error {
	if err := checkText(content); err != nil {
		return err
	}
	self := m.roster.Self()
	if err := checkFirstPost(m); err != nil {
		return err
	}
	p := &wire.Post{Author: self.ID(), Seq: ownLog(m).Top() + 1, Written: time.UnixMilli(m.now.UnixMilli()).UTC(), Content: content}
	sites, err := m.seal(p, to)
	if err != nil {
		return err
	}
	stamped, deliveries := m.queue.Send(sites...)
	p.Post = *stamped
	m.logs.Add(p)
	m.roster.AddPost(self, m.now)
	m.startup.Posted()
	m.emitAbout(EventSend, p)
	m.arrivals.Add(arrivals.Arrival{Post: p, At: m.now})
	m.queue.Witness(m.register.Received(p))
	m.waiting.Add(m.now, stamped, p)
	m.deliver(deliveries)
	m.reportWait(stamped)
	if m.outbox.Add(p) {
		m.publish()
	}
	return nil
}

func ownLog(m *Member) logs.Log { return m.logs.Of(m.roster.Self().ID()) }

// checkFirstPost refuses a new author in a room that is full.
func checkFirstPost(m *Member) error {
	if m.roster.Self().Posted() {
		return nil
	}
	most := m.roster.Posters()
	for _, digest := range m.presence.Digests() {
		most = max(most, len(digest.Authors))
	}
	if !m.roster.MayPost(most) {
		return errRoomFull(m.roster)
	}
	for p := range m.presence.Members {
		if !p.Status().ReadsShort && most >= wire.MaxDigestAuthors {
			return fmt.Errorf("the room is full while %s runs the first release, which takes %d authors", m.names.of(p.Author()), wire.MaxDigestAuthors)
		}
	}
	return nil
}

func checkText(content *wire.Content) error {
	switch {
	case content.Key == "" && strings.TrimSpace(content.Text) == "":
		return errors.New("there is no text to post")
	case len(content.Text) > MaxText:
		return errTooLong(len(content.Text))
	case len(content.Subject) > wire.MaxSubject:
		return fmt.Errorf("the subject has %d bytes, and the limit is %d", len(content.Subject), wire.MaxSubject)
	}
	return nil
}

func errTooLong(bytes int) error {
	return fmt.Errorf("the post has %d bytes, and the limit is 64 KiB (%d): split it", bytes, MaxText)
}

func errRoomFull(r *roster.Roster) error {
	return fmt.Errorf("the room is full: it takes %d authors, and others can only read", r.Limits().Posters)
}

// seal encrypts a direct message, and returns the sites of its recipients.
func (m *Member) seal(p *wire.Post, to []*roster.Author) ([]int, error) {
	if len(to) == 0 {
		return nil, nil
	}
	if len(to) > wire.MaxRecipients {
		return nil, fmt.Errorf("a direct message has at most %d recipients", wire.MaxRecipients)
	}
	var sites []int
	var keys [][]byte
	for _, a := range to {
		if a.SealKey() == nil {
			return nil, fmt.Errorf("the key to seal a message to %s has not arrived yet", a.Name())
		}
		sites, keys = append(sites, m.roster.Mention(a.ID()).Site()), append(keys, a.SealKey())
	}
	var err error
	if p.Sealed, err = wire.Seal(p.Content, p.Author, p.Seq, append(keys, m.roster.Self().SealKey()), m.secret); err != nil {
		return nil, fmt.Errorf("the message cannot be sealed: %w", err)
	}
	return sites, nil
}

// publish signs the posts typed so far. Their packet leaves once Flush has saved them.
func (m *Member) publish() {
	self := m.roster.Self()
	posts, err := m.outbox.Sign(self.Nick(), self.SealKey(), func(site int) wire.AuthorID { return m.roster.At(site).ID() })
	if m.fail(err) || len(posts) == 0 {
		return
	}
	m.logs.StoreOwn(posts[0].Bundle)
	m.presence.AnnounceSoon(m.now)
	m.transmit(PacketPosts, &wire.Packet{Kind: &wire.Packet_Posts{Posts: postsPacket(m, posts)}})
	m.attachable.Add(posts[0])
}
