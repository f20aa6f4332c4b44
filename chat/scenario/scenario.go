// Package scenario scripts several members of a room and the network between
// them, in the language of docs/scenarios.md.
//
// Parse reads a scenario, and Conversation makes one from a list of posts. Run
// plays it through real chat members, on virtual time or over libp2p, and
// returns what each peer saw. A Stage does the same a statement at a time.
package scenario

import (
	"fmt"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// The limits of a scenario.
const (
	MaxBytes = 64 << 20
	MaxPeers = 1000
)

const defaultMode = ordering.Causal

// Scenario is a parsed script.
type Scenario struct {
	// Name is the file or lesson that it came from, and Title its first comment.
	Name, Title string
	// Peers lists everyone who takes part: the first Founders of them are there
	// from the start, and the rest join.
	Peers    []string
	Founders int
	// Mode is the mode in which the peers start.
	Mode       ordering.Mode
	Statements []Statement

	limits     chat.Limits
	hasBackups bool
}

// Verb says what a statement does.
type Verb string

// The verbs, with the fields of a Statement that each sets.
const (
	Type      Verb = "type"      // Nick, Text: both "NICK: LINE" and its quoted form
	Wait      Verb = "wait"      // Nick, and Text or Ref
	Note      Verb = "note"      // Text
	SetMode   Verb = "mode"      // Mode
	Sleep     Verb = "sleep"     //
	Settle    Verb = "settle"    //
	Join      Verb = "join"      // Nick
	Crash     Verb = "crash"     // Nick
	Restart   Verb = "restart"   // Nick
	Leave     Verb = "leave"     // Nick
	Ephemeral Verb = "ephemeral" // Nick
	Wipe      Verb = "wipe"      // Nick
	Backup    Verb = "backup"    // Nick
	Restore   Verb = "restore"   // Nick
	Partition Verb = "partition" //
	Heal      Verb = "heal"      //
	Expect    Verb = "expect"    // Nick
)

func (v Verb) changesFolder() bool {
	return v == Leave || v == Ephemeral || v == Wipe || v == Backup || v == Restore
}

// Statement is one line of a scenario.
type Statement struct {
	// Line is its number in the file, and Source its text without any "in MODE".
	Line   int
	Source string
	// Only lists the modes in which it applies. If empty, it always does.
	Only []ordering.Mode

	Verb            Verb
	Nick, Text, Ref string
	Mode            ordering.Mode

	duration time.Duration
	groups   [][]string
	oneWay   bool
	check    check
	// via is the only peer that one who starts can reach.
	via string
	// mayFail marks a line that the member is free to refuse.
	mayFail bool
}

// Applies reports whether the statement is carried out in a mode.
func (s Statement) Applies(mode ordering.Mode) bool {
	return len(s.Only) == 0 || slices.Contains(s.Only, mode)
}

// Awaits reports whether a deliver event at its peer ends a Wait.
func (s Statement) Awaits(delivery chat.Event) bool {
	if s.Ref != "" {
		return delivery.Ref == s.Ref
	}
	return delivery.Key == "" && !delivery.Ignored && sameText(delivery.Text, s.Text)
}

// Error is a mistake in a scenario, or a statement that failed in a run.
type Error struct {
	Name    string
	Line    int
	Message string
	// Fatal is set unless a run can go on, as it does after a failed expectation.
	Fatal bool
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %s", e.Name, e.Message)
	}
	return fmt.Sprintf("%s:%d: %s", e.Name, e.Line, e.Message)
}
