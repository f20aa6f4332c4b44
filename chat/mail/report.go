package mail

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
)

// remark is something that was done to a message, or not done with it.
type remark int

const (
	tooLarge remark = iota
	endsEarly
	notMail
	noSender
	copied
	repeatedID
	orphaned
	adopted
	beforeParent
	inCycle
	cutShort
	attachments
	guessedCharset
	damaged
	sharedAddress
	sharedPeer
)

var remarkTexts = map[remark]string{
	tooLarge:       fmt.Sprintf("skipped, with all that follows: a replay holds %d MiB of text", scenario.MaxBytes>>20),
	endsEarly:      "incomplete: the compressed file ends too soon",
	notMail:        "skipped: not a file of mail",
	sharedAddress:  "sent by a peer of its own: the address is shared with another name",
	noSender:       "skipped: no sender",
	copied:         "skipped: a copy of an earlier message",
	repeatedID:     "kept, though an earlier message has the same Message-ID",
	orphaned:       "made the start of a thread: the parent is missing",
	adopted:        "attached to an earlier ancestor: the parent is missing",
	beforeParent:   "moved after a parent that is filed later",
	inCycle:        "made the start of a thread: the replies form a cycle",
	cutShort:       "cut short: too large for a post",
	attachments:    "replayed without attachments",
	guessedCharset: "read as UTF-8 or Windows-1252: the charset is missing, unknown or wrong",
	damaged:        "read as far as possible: the MIME encoding is damaged",
	sharedPeer:     `sent by the peer "others": there are more senders than peers`,
}

// place is where a message starts. Only a file in a folder has a name, and only
// a message in an mbox file has a line.
type place struct {
	file string
	line int
}

func (p place) String() string {
	switch {
	case p.file == "":
		return strconv.Itoa(max(p.line, 1))
	case p.line == 0:
		return chat.Printable(p.file)
	}
	return fmt.Sprintf("%s:%d", chat.Printable(p.file), p.line)
}

func (a *Archive) remark(r remark, at place) {
	a.remarks[r] = append(a.remarks[r], at)
}

// Report says how many messages became posts, and then, a line for each reason,
// which were skipped or changed. It quotes nothing from the messages.
func (a *Archive) Report() string {
	var report strings.Builder
	fmt.Fprintf(&report, "%d of %d messages replayed\n", len(a.Posts), a.messages)
	for _, r := range slices.Sorted(maps.Keys(a.remarks)) {
		places := a.remarks[r]
		fmt.Fprintf(&report, "  %d %s (%s)\n", len(places), remarkTexts[r], listPlaces(places))
	}
	return report.String()
}

func listPlaces(places []place) string {
	const most = 3
	sorted := slices.SortedFunc(slices.Values(places), func(p, q place) int { return cmp.Or(cmp.Compare(p.file, q.file), p.line-q.line) })
	var names []string
	for _, p := range sorted[:min(len(sorted), most)] {
		names = append(names, p.String())
	}
	if len(places) > most {
		names = append(names, "…")
	}
	switch list := strings.Join(names, ", "); {
	case places[0].file != "":
		return list
	case len(places) == 1:
		return "line " + list
	default:
		return "lines " + list
	}
}
