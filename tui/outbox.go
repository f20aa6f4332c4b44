package tui

import tea "github.com/charmbracelet/bubbletea"

// outbox hands lines over one at a time, since commands run concurrently and
// posts must keep the order in which they were typed.
type outbox struct {
	send  func(to, line string) error
	queue []outgoing
}

// outgoing is a line on its way to a room or a peer.
type outgoing struct {
	to, line string
	// typed and answering are what to give back if it is refused, and from is where.
	from      *room
	typed     string
	answering *entry
}

// lineResult reports that the first line of the queue was taken or refused.
type lineResult struct {
	outgoing
	err error
}

func (o *outbox) push(line outgoing) tea.Cmd {
	if o.queue = append(o.queue, line); len(o.queue) > 1 {
		return nil
	}
	return o.first()
}

// pop goes on to the next line once one has been handed over.
func (o *outbox) pop() tea.Cmd {
	if o.queue = o.queue[1:]; len(o.queue) == 0 {
		return nil
	}
	return o.first()
}

func (o *outbox) first() tea.Cmd {
	line := o.queue[0]
	return func() tea.Msg { return lineResult{line, o.send(line.to, line.line)} }
}
