package chat

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

func cmdMode(m *Member, argument string) error {
	mode := m.queue.Mode()
	if argument != "" {
		var err error
		if mode, err = ordering.ParseMode(argument); err != nil {
			return err
		}
	}
	m.emit(Event{Kind: EventMode, Mode: string(mode)})
	if mode != m.queue.Mode() {
		m.presence.AnnounceNow(m.now)
		// Whom to await is settled outside total mode, where it frees no post.
		if mode == ordering.Total {
			m.awaitAbsentees(mode)
		}
		m.deliver(m.queue.SetMode(mode))
		m.absentees.Invalidate()
	}
	return nil
}

func cmdSkip(m *Member, ref string) error {
	waiting := m.queue.Waiting()
	if len(waiting) == 0 {
		return errors.New("no post is waiting")
	}
	if ref != "" {
		p, err := lookUp(m, ref)
		if err != nil {
			return skipAbsent(m, ref, err)
		}
		if m.logs.Of(p.Author).Done.Contains(p.Seq) {
			return fmt.Errorf("%s is not waiting: it has been delivered", ref)
		}
		if !m.logs.Has(p) {
			return skipAbsent(m, ref, fmt.Errorf("%s is in flight, and nothing waits for it", ref))
		}
		waiting = []*ordering.Post{p.Stamped()}
	}
	m.inform("Giving up the wait. What is shown too early is marked")
	var lacking []ordering.Gap
	for _, stamped := range waiting {
		lacking = append(lacking, m.queue.Missing(stamped)...)
	}
	for _, stamped := range waiting {
		m.deliver(m.queue.Skip(stamped.ID(selfSite)))
	}
	m.deliver(m.queue.GiveUp(lacking...)) // a post may have come free before its turn
	return nil
}

// skipAbsent gives up a post that others wait for. It returns otherwise if the
// ref names no such post.
func skipAbsent(m *Member, ref string, otherwise error) error {
	id, err := m.names.parseID(ref)
	if err != nil || !isAwaited(m.queue, id) {
		return otherwise
	}
	m.inform("No longer waiting for " + ref)
	m.deliver(m.queue.GiveUp(ordering.Gap{Stream: id.Stream, Span: clock.Span{First: id.N, Last: id.N}}))
	return nil
}

// isAwaited reports whether a waiting post lacks another.
func isAwaited(queue *ordering.Queue, id ordering.ID) bool {
	return slices.ContainsFunc(queue.Waiting(), func(p *ordering.Post) bool { return among(queue.Missing(p), id) })
}

func among(gaps []ordering.Gap, id ordering.ID) bool {
	return slices.ContainsFunc(gaps, func(gap ordering.Gap) bool { return gap.Stream == id.Stream && gap.First <= id.N && id.N <= gap.Last })
}

func cmdRepair(m *Member, argument string) error {
	switch setting := strings.ToLower(argument); setting {
	case "":
	case "on", "off":
		m.repair.Switch(m.now, setting == "on")
		m.absentees.Invalidate()
	default:
		return errUsage
	}
	if m.repair.On() {
		m.inform("Repair is on: missing posts are fetched from other members")
	} else {
		m.inform("Repair is off: posts that are lost stay lost")
	}
	return nil
}
