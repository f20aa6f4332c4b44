package chat

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// bundleBudget leaves room under wire.MaxBody for one more post of any size.
const bundleBudget = 48 << 10

// outbox holds the member's own posts until they are signed. No timer holds
// them back: a bundle is whatever was typed since the last Flush.
type outbox struct {
	posts []*post
	bytes int

	incarnation uint64
	// previous is the hash of the last bundle signed.
	previous []byte
	// shared is how much of the log another member has ever been seen to have.
	shared uint64
}

// send stamps a post for some recipients, or for the room.
func (m *Member) send(content *wire.Content, to ...*author) error {
	if err := checkText(content); err != nil {
		return err
	}
	self := m.self()
	if len(self.had) == 0 && len(m.posters) >= maxAuthors {
		return errRoomFull
	}
	p := &post{author: self, arrived: m.now}
	p.Seq, p.Written, p.Content = self.top()+1, time.UnixMilli(m.now.UnixMilli()).UTC(), content
	sites, err := m.address(p, to)
	if err != nil {
		return err
	}
	stamped, deliveries := m.queue.Send(sites...)
	p.Post.Post = *stamped
	self.had.Add(p.Seq, p.Seq)
	m.gate.posted = true
	m.emit(m.eventOf(EventSend, p))
	m.window.add(arrival{post: p, at: m.now})
	m.takeWrite(p)
	m.expect(stamped, p)
	m.deliver(deliveries)
	m.reportWait(stamped)

	const entryOverhead = 32
	box := &m.outbox
	box.posts = append(box.posts, p)
	box.bytes += entryOverhead + len(content.Text) + len(content.Subject) + len(content.Value) + 96*len(to)
	if len(box.posts) > 1 {
		box.bytes += stampGrowth(box.posts[len(box.posts)-2].Stamp, p.Stamp)
	}
	if len(box.posts) == wire.MaxEntries || box.bytes >= bundleBudget || len(p.Directs) > wire.MaxCells/4 {
		m.signOutbox()
	}
	return nil
}

// stampGrowth bounds the bytes that a stamp adds to a bundle after another.
func stampGrowth(before, after ordering.Stamp) int {
	const bytesPerChange = 24 // generous, so that wire.MaxCells holds as well
	changes := 0
	for site, count := range after.Broadcasts {
		if count != before.Broadcasts.Get(site) && site != selfSite {
			changes++
		}
	}
	for _, cell := range after.Directs {
		if cell.Count != before.Directs.Get(cell.From, cell.To) {
			changes++
		}
	}
	return changes * bytesPerChange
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

// address seals a direct message, and returns the sites of its recipients.
func (m *Member) address(p *post, to []*author) ([]int, error) {
	if len(to) == 0 {
		return nil, nil
	}
	if len(to) > wire.MaxRecipients {
		return nil, fmt.Errorf("a direct message has at most %d recipients", wire.MaxRecipients)
	}
	var sites []int
	var keys [][]byte
	for _, a := range to {
		if a.sealKey == nil {
			return nil, fmt.Errorf("the key to seal a message to %s has not arrived yet", a.name)
		}
		sites, keys = append(sites, m.rumour(a.id).site), append(keys, a.sealKey)
	}
	var err error
	if p.Sealed, err = wire.Seal(p.Content, p.author.id, p.Seq, append(keys, p.author.sealKey), m.secret); err != nil {
		return nil, fmt.Errorf("the message cannot be sealed: %w", err)
	}
	return sites, nil
}

// signOutbox makes a bundle of the posts typed, to be stored and then published.
func (m *Member) signOutbox() {
	box, self := &m.outbox, m.self()
	if len(box.posts) == 0 {
		return
	}
	body := &wire.Body{Incarnation: box.incarnation, Nick: self.nick, Previous: box.previous}
	if box.posts[0].Seq == 1 {
		body.SealKey = self.sealKey
	}
	posts := box.posts
	box.posts, box.bytes = nil, 0
	entries := make([]*wire.Post, len(posts))
	for i, p := range posts {
		entries[i] = &p.Post
	}
	b, err := wire.Sign(m.roomID, m.key, body, entries, func(site int) wire.AuthorID { return m.authors[site].id })
	if m.fail(err) {
		return
	}
	for _, p := range posts {
		p.bundle = b
	}
	box.previous = b.Hash[:]
	m.batch.Durable, m.changed = true, true
	m.keep(b, self)
	history := m.historyFor(posts[len(posts)-1].Stamp)
	m.recent.add(posts[0])
	m.transmit(PacketPosts, &wire.Packet{Kind: &wire.Packet_Posts{Posts: &wire.Posts{Bundle: b.Signed, History: history}}})
}

func (m *Member) cmdMe(text string) error {
	return m.send(&wire.Content{Text: text, Action: true})
}

func (m *Member) cmdThread(argument string) error {
	subject, text, found := strings.Cut(argument, " --")
	for found && text != "" && !strings.ContainsAny(text[:1], " \n\t") {
		var more string
		more, text, found = strings.Cut(text, " --")
		subject += " --" + more
	}
	if subject = strings.TrimSpace(subject); !found || subject == "" {
		return errUsage
	}
	return m.send(&wire.Content{Subject: subject, Text: strings.TrimSpace(text)})
}

func (m *Member) cmdMsg(argument string) error {
	names, text := cutWord(argument)
	if text == "" {
		return errUsage
	}
	var to []*author
	for name := range strings.SplitSeq(names, ",") {
		a, err := m.find(name)
		switch {
		case name == "":
			return errors.New("write the recipients with commas and no spaces: /msg alice,bob TEXT")
		case err != nil:
			return err
		case a.site == selfSite:
			return errors.New("you cannot write to yourself")
		case !slices.Contains(to, a):
			to = append(to, a)
		}
	}
	return m.send(&wire.Content{Text: text}, to...)
}

// cmdReply answers a direct message to its author and its other recipients, so
// that a reply never tells the room what was private.
func (m *Member) cmdReply(argument string) error {
	ref, text := cutWord(argument)
	if text == "" {
		return errUsage
	}
	parent, err := m.lookUp(ref)
	if err != nil {
		return err
	}
	if parent.From != selfSite && !parent.author.done.Contains(parent.Seq) {
		return fmt.Errorf("%s has not been delivered here yet: /why %s", ref, ref)
	}
	var to []*author
	if len(parent.To) > 0 {
		for _, site := range append([]int{parent.From}, parent.To...) {
			if site != selfSite && site != wire.NoSite {
				to = append(to, m.authors[site])
			}
		}
		if len(to) == 0 {
			return fmt.Errorf("the recipients of %s are not known", ref)
		}
	}
	return m.send(&wire.Content{Text: text, ReplyAuthor: parent.author.id, ReplySeq: parent.Seq}, to...)
}
