package class

import (
	"net/http"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// allowed names the commands of a seat. A command that chat gains is refused
// until it is listed here: none may dial, change rooms or nicks, or touch a file.
var allowed = strings.Fields(`
	msg reply thread me edit retract ignore unignore
	mode why skip repair
	delay hold release drop dup faults clear
	set get values topic floor snapshot
	who`)

// vet refuses a line that a seat may not send, and itself answers /help. If it
// returns nothing, the line is for the member.
func vet(line string) (answer string, err error) {
	if len(line) > maxLineBytes {
		return "", errTooLong
	}
	if !strings.HasPrefix(line, "/") || strings.HasPrefix(line, "//") {
		return "", nil
	}
	switch name := strings.ToLower(strings.Fields(line)[0][1:]); {
	case name == "help":
		return help(), nil
	case slices.Contains(allowed, name):
		return "", nil
	default:
		return "", refuse(http.StatusForbidden, "a seat has no command /%.24s: /help lists those that it has, and // starts a post with a slash", chat.Printable(name))
	}
}

var errTooLong = refuse(http.StatusRequestEntityTooLarge, "that is too long: a seat sends up to %d bytes at a time", maxLineBytes)

func help() string {
	var lines []string
	for _, command := range chat.Commands() {
		if slices.Contains(allowed, command.Name) {
			lines = append(lines, command.Usage+": "+command.Summary)
		}
	}
	return strings.Join(lines, "\n")
}

// answerIn returns what some events say in answer to a command. The rest of
// them reach the page through the screen.
func answerIn(events []chat.Event) string {
	var lines []string
	for _, event := range events {
		switch event.Kind {
		case chat.EventInfo, chat.EventFloor:
			lines = append(lines, event.Message)
		case chat.EventMode:
			lines = append(lines, "You are in "+event.Mode+" mode")
		}
	}
	return chat.Printable(strings.Join(lines, "\n"))
}
