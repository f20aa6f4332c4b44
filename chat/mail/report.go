package mail

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/scenario"
)

// remark is something that was done to a message, or not done with it.
type remark int

const (
	tooLarge remark = iota
	endsEarly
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
	sharedPeer
)

var remarkTexts = map[remark]string{
	tooLarge:       fmt.Sprintf("skipped, with all that follows: a replay holds %d MiB of text", scenario.MaxBytes>>20),
	endsEarly:      "incomplete: the compressed file ends too soon",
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

func (a *Archive) remark(r remark, line int) {
	a.remarks[r] = append(a.remarks[r], line)
}

// Report says how many messages became posts, and then, a line for each reason,
// which were skipped or changed. It quotes nothing from the archive.
func (a *Archive) Report() string {
	var report strings.Builder
	fmt.Fprintf(&report, "%d of %d messages replayed\n", len(a.Posts), a.messages)
	for _, r := range slices.Sorted(maps.Keys(a.remarks)) {
		lines := a.remarks[r]
		fmt.Fprintf(&report, "  %d %s (%s)\n", len(lines), remarkTexts[r], listLines(lines))
	}
	return report.String()
}

func listLines(lines []int) string {
	const most = 3
	if len(lines) == 1 {
		return fmt.Sprint("line ", lines[0])
	}
	var numbers []string
	for _, line := range slices.Sorted(slices.Values(lines))[:min(len(lines), most)] {
		numbers = append(numbers, fmt.Sprint(line))
	}
	if len(lines) > most {
		numbers = append(numbers, "…")
	}
	return "lines " + strings.Join(numbers, ", ")
}
