package chat

import (
	"fmt"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/piggyback"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// stampUse is the user's choice between whole and short stamps, and what it has cost.
type stampUse struct {
	alwaysWhole bool
	// sent and whole are the size of the last bundle as it went, and as it was signed.
	sent, whole int
	// baseless counts the packets that came with a base which the member lacked.
	baseless int
}

// postsPacket returns the packet that publishes a new bundle, given its posts.
func postsPacket(m *Member, posts []*wire.Post) *wire.Posts {
	b, digests := posts[0].Bundle, m.presence.Digests()
	packet := &wire.Posts{Bundle: b.Signed, Markers: m.markers.Outgoing(m.now)}
	short := !m.stamps.alwaysWhole && len(digests) > 0 && m.presence.AllReadShort()
	if short {
		if base := m.attachable.Base(m.logs.Had, digests); base != nil {
			packet.Bundle = wire.Shorten(b.Signed, b.Head(), base.Head(), base.Ref())
		}
	}
	m.stamps.sent, m.stamps.whole = proto.Size(packet.Bundle), proto.Size(b.Signed)
	if m.queue.Mode() == ordering.Piggyback || m.presence.AnyIn(ordering.Piggyback) {
		attached := m.attachable.For(posts[len(posts)-1].Stamp, m.logs.Had, digests)
		packet.History = piggyback.Pack(b.Head(), attached, short)
		noteAttached(m.events.all, m.names, attached, packet.History)
	}
	return packet
}

// noteAttached adds to the latest send event what history its bundle carries.
func noteAttached(events []Event, n names, firsts []*wire.Post, packed []*wire.Signed) {
	last := len(events) - 1
	for events[last].Kind != EventSend {
		last--
	}
	event := &events[last]
	for i, first := range firsts {
		if len(event.Attached) < maxListed {
			event.Attached = append(event.Attached, n.ref(first))
		}
		event.AttachedPosts += len(first.Bundle.Entries)
		event.AttachedBytes += proto.Size(packed[i])
	}
}

func cmdStamps(m *Member, argument string) error {
	switch form := strings.ToLower(argument); form {
	case "":
	case "whole", "short":
		m.stamps.alwaysWhole = form == "whole"
	default:
		return errUsage
	}
	var message string
	switch use := m.stamps; {
	case argument == "" && use.sent < use.whole:
		message = fmt.Sprintf("Your last post took %d bytes, and would take %d with its whole stamp", use.sent, use.whole)
	case argument == "" && use.sent > 0:
		message = fmt.Sprintf("Your last post took %d bytes, with its whole stamp", use.sent)
	case use.alwaysWhole:
		message = "Stamps are whole"
	default:
		message = "Stamps are short where that saves bytes, if all here can read them"
	}
	if m.stamps.baseless > 0 {
		message += "\nLeft to repair, for want of the base of a short stamp: " + plural(m.stamps.baseless, "packet")
	}
	m.inform(message)
	return nil
}
