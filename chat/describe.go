package chat

import (
	"fmt"
	"strings"
)

// Describe returns an event as plain text that is safe to print, or "" if a
// reader has no need of it. Lines after the first are indented, so that a post
// cannot pass for another.
func Describe(e Event) string {
	return strings.ReplaceAll(Printable(describe(e)), "\n", "\n    ")
}

func describe(e Event) string {
	switch e.Kind {
	case EventReady:
		access := "open"
		if e.Private {
			access = "private"
		}
		return strings.Join(append([]string{fmt.Sprintf("* You are %s in the %s room #%s, in %s mode", e.At, access, e.Room, e.Mode)}, e.Addrs...), "\n")
	case EventPeer:
		return fmt.Sprintf("* %s %s", e.Nick, e.State)
	case EventNick:
		return fmt.Sprintf("* %s is now %s", e.Was, e.Nick)
	case EventWait:
		return fmt.Sprintf("* %s waits%s%s", e.Ref, listed(" for ", e.Missing), listed(", to hear from ", e.Awaiting))
	case EventDeliver, EventConflict:
		return describePost(e)
	case EventMode:
		return "* Mode: " + e.Mode
	case EventValue:
		return fmt.Sprintf("* %s = %s%s", e.Key, e.Value, listed("\nNo answer from ", e.Awaiting))
	case EventError:
		if e.Text != "" {
			return "! " + e.Message + "\nThe line was: " + e.Text
		}
		return "! " + e.Message
	case EventInfo, EventFloor, EventSnapshot:
		return "* " + e.Message
	}
	return ""
}

func describePost(e Event) string {
	if e.Ignored {
		return ""
	}
	line := "[" + e.Ref + "] "
	switch {
	case e.Kind == EventConflict:
		line += "(conflict: its author has signed another version) "
	case e.Violation != "":
		line += fmt.Sprintf("(%s violation%s) ", e.Violation, listed(": shown before ", e.Missing))
	case e.Late:
		line += "(late) "
	}
	switch {
	case e.Key != "":
		return line + fmt.Sprintf("%s sets %s = %s", e.From, e.Key, e.Value)
	case e.Retracts != "":
		return line + e.From + " retracts " + e.OriginalRef
	case e.Edits != "":
		return line + e.From + " edits " + e.OriginalRef + ": " + e.Text
	case e.Action:
		return line + e.From + " " + e.Text
	case e.Subject != "":
		return line + fmt.Sprintf("%s, on %q: %s", e.From, e.Subject, e.Text)
	}
	return line + e.From + listed(" to ", e.To) + ": " + e.Text
}

func listed(lead string, names []string) string {
	if len(names) == 0 {
		return ""
	}
	return lead + commas(names)
}
