package sendmail

import (
	"errors"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/mail"
	"github.com/causerie-chat/causerie/chat/node"
)

// rooms are those in which a mail may yet be posted.
type rooms []*node.Queue

// destination is where a mail goes.
type destination struct {
	queue *node.Queue
	// toRoom is set if the room itself is addressed, beside any members.
	toRoom  bool
	members []string
}

// route finds the one room that a mail is for. It never guesses, since a wrong
// guess would show a text to the wrong people.
func route(all rooms, addresses []address, replyTo string) (to destination, err error) {
	fitting := all
	if replyTo != "" {
		if fitting, err = all.taking(chat.Draft{ReplyTo: replyTo}); errors.Is(err, chat.ErrDraft) {
			return to, refuse(ExitDataErr, "the mail answers %s, which is not among the posts that you have", replyTo)
		} else if err != nil {
			return to, err
		}
	}
	for _, a := range addresses {
		isRoom, err := fitting.isRoom(all, a)
		if err != nil {
			return to, err
		}
		room := a.room
		if isRoom {
			room, to.toRoom = a.name, true
		} else {
			to.members = append(to.members, a.name)
		}
		if room != "" {
			if fitting, err = fitting.narrow(all, room, replyTo != ""); err != nil {
				return to, err
			}
		}
	}
	switch known, err := fitting.taking(chat.Draft{To: to.members, ReplyTo: replyTo}); {
	case to.toRoom && errors.Is(err, chat.ErrOnlySelf):
		to.queue = fitting[0] // a copy to oneself is filed anyway
	case errors.Is(err, chat.ErrDraft):
		return to, refuse(ExitNoUser, "in %s, %v", fitting, err)
	case err != nil:
		return to, err
	case len(known) > 1:
		return to, refuse(ExitNoUser, "%s is in %s: write %[1]s@ROOM.%[3]s, or the address on one of their posts", to.members[0], known, mail.Domain)
	default:
		to.queue = known[0]
	}
	return to, nil
}

// address gives a draft its recipients. The room includes any members named beside
// it, but the answer to a direct message never goes there.
func (to destination) address(draft chat.Draft) (chat.Draft, error) {
	if checked, err := to.queue.Check(draft); err != nil || (to.toRoom && len(checked.To) == 0) {
		return checked, err
	}
	draft.To = to.members
	return to.queue.Check(draft)
}

// taking returns the rooms that would take a draft, whatever its text, or else why none does.
func (r rooms) taking(draft chat.Draft) (found rooms, refusal error) {
	draft.Text = "text"
	for _, queue := range r {
		switch _, err := queue.Check(draft); {
		case err == nil:
			found = append(found, queue)
		case !errors.Is(err, chat.ErrDraft):
			return nil, err
		case refusal == nil || len(err.Error()) > len(refusal.Error()):
			refusal = err // the longest has any suggestion, or the list of namesakes
		}
	}
	if len(found) > 0 {
		return found, nil
	}
	return nil, refusal
}

// isRoom tells a room's address from a member's.
func (r rooms) isRoom(all rooms, a address) (bool, error) {
	if a.isRoom || a.room != "" || len(all.called(a.name)) == 0 {
		return a.isRoom, nil
	}
	switch _, err := r.taking(chat.Draft{To: []string{a.name}}); {
	case errors.Is(err, chat.ErrDraft):
		return true, nil
	case err != nil:
		return false, err
	}
	return false, refuse(ExitNoUser, "%s is both a room and a member: write #%[1]s@%[2]s or %[1]s@ROOM.%[2]s", a.name, mail.Domain)
}

// called returns the room that a name stands for, and its open or private namesakes.
func (r rooms) called(name string) rooms {
	i := slices.IndexFunc(r, func(q *node.Queue) bool { return q.Named(name) })
	if i >= 0 {
		name = r[i].Room()
	}
	return slices.DeleteFunc(slices.Clone(r), func(q *node.Queue) bool { return q.Room() != name })
}

// narrow keeps the room of a name. Among namesakes a reply goes where its parent
// is, and any other mail where join would.
func (r rooms) narrow(all rooms, name string, isReply bool) (rooms, error) {
	meant := all.called(name)
	if len(meant) == 0 {
		return nil, refuse(ExitNoUser, "you have not joined a room called %q. Your rooms are %s", name, all)
	}
	if !isReply {
		if meant = slices.DeleteFunc(meant, func(q *node.Queue) bool { return !q.Named(name) }); len(meant) == 0 {
			return nil, refuse(ExitNoUser, "more than one of your rooms is called %s, so mail can only answer posts there", name)
		}
	}
	if meant = slices.DeleteFunc(meant, func(q *node.Queue) bool { return !slices.Contains(r, q) }); len(meant) == 0 {
		return nil, refuse(ExitDataErr, "a mail goes to one room, and this one is for both %s and #%s, by its addresses or the post that it answers", r, name)
	}
	return meant, nil
}

func (r rooms) String() string {
	var names []string
	for _, queue := range r {
		names = append(names, "#"+queue.Room())
	}
	return strings.Join(names, " and ")
}
