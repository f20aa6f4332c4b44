package chat

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/faults"
)

// Command describes a line that starts with a slash.
type Command struct {
	// Name has no slash. Usage is the whole form, such as "/why [REF]".
	Name, Usage, Summary, Group string

	run func(m *Member, argument string) error
	// posts marks a command that must wait until the room has been found.
	posts bool
}

// errUsage is answered with the command's usage.
var errUsage = errors.New("usage")

// commands is the one table that running, help and completion all read.
var commands []Command

func init() {
	group := ""
	add := func(usage, summary string, run func(*Member, string) error) *Command {
		name, _ := cutWord(usage[1:])
		commands = append(commands, Command{Name: name, Usage: usage, Summary: summary, Group: group, run: run})
		return &commands[len(commands)-1]
	}
	forDriver := func(usage, summary string) {
		name, argument := cutWord(usage[1:])
		add(usage, summary, func(m *Member, given string) error {
			if given == "" && argument != "" && argument[0] != '[' {
				return errUsage
			}
			m.output.Requests = append(m.output.Requests, Request{name, given})
			return nil
		})
	}

	group = "Talk"
	add("/msg NICK[,NICK] TEXT", "write to some members only", cmdMsg).posts = true
	add("/query [NICK[,NICK]]", "talk with them alone, or with the room again", cmdQuery).posts = true
	add("/reply REF TEXT", "answer a post", cmdReply).posts = true
	add("/thread SUBJECT -- TEXT", "start a thread", cmdThread).posts = true
	add("/me TEXT", "say what you are doing", cmdMe).posts = true
	add("/edit REF TEXT", "replace the text of your post", cmdEdit).posts = true
	add("/retract REF", "hide your post; this cannot erase it", cmdRetract).posts = true
	forDriver("/search [WORDS] [from:NICK] [in:all]", "find stored posts; alone, the next page")
	add("/ignore [NICK]", "hide a member's posts, or list the hidden", cmdIgnore)
	add("/unignore NICK", "show them again", cmdUnignore)

	group = "Order"
	add("/mode raw|fifo|causal|piggyback|total", "switch delivery", cmdMode)
	add("/why [REF]", "why a post waits, or how it stands to others", cmdWhy)
	add("/skip [REF]", "give up a wait, or all of them", cmdSkip)
	add("/repair on|off", "fetch missing posts, or not", cmdRepair)
	add("/stamps [whole|short]", "choose how stamps are sent, or see what your last post took", cmdStamps)

	group = "Faults"
	add("/delay NICK 3s [jitter 1s] [next N]", "make an author's posts arrive late; * is everyone", faultCommand(faults.Delay))
	add("/hold NICK [next N]", "keep them in flight", faultCommand(faults.Hold))
	add("/release NICK|REF [reverse]", "let held posts arrive", cmdRelease)
	add("/drop NICK N|P%", "lose the next N, or a share", faultCommand(faults.Drop))
	add("/dup NICK N|P%", "repeat them", faultCommand(faults.Dup))
	add("/faults", "list the faults", cmdFaults)
	add("/clear", "remove all faults and release everything", cmdClear)

	group = "Shared"
	add("/set KEY VALUE", "write a shared value", cmdSet).posts = true
	add("/get KEY [fresh]", "read your copy, or the newest of everyone's", cmdGet).posts = true
	add("/values classic|light", "choose when writes apply", cmdValues)
	add("/topic [TEXT]", "read or set the topic", cmdTopic).posts = true
	add("/floor take|release", "ask for the talking stick, or pass it on", cmdFloor).posts = true
	add("/snapshot [marker] [stagger 1s]", "record the members' states, and judge the cut; a marker coordinates them", cmdSnapshot).posts = true

	group = "Rooms"
	add("/who", "list the members", cmdWho)
	add("/nick NICK", "change your nick in this room", cmdNick)
	forDriver("/join ROOM|INVITE", "enter another room")
	forDriver("/private ROOM", "make a private room, and show its invite")
	forDriver("/part [ROOM]", "leave a room")
	forDriver("/connect MULTIADDR", "dial a peer or a relay")
	forDriver("/invite", "show how others can join this room")
	add("/help [COMMAND]", "list the commands", cmdHelp)
	forDriver("/quit", "leave")
}

// Commands lists the commands, group by group.
func Commands() []Command { return slices.Clone(commands) }

func findCommand(name string) (Command, error) {
	var names []string
	for _, command := range commands {
		if strings.EqualFold(command.Name, name) {
			return command, nil
		}
		names = append(names, "/"+command.Name)
	}
	const shownRunes = 24
	return Command{}, fmt.Errorf("unknown command /%.*s%s. /help lists them, and // starts a post with a slash",
		shownRunes, name, didYouMean("/"+name, names))
}

func cmdHelp(m *Member, name string) error {
	if name != "" {
		command, err := findCommand(strings.TrimPrefix(name, "/"))
		if err == nil {
			m.inform(command.Usage + ": " + command.Summary)
		}
		return err
	}
	lines := []string{"Text is a post, and // starts one with a slash. A REF is like alice:2 or alice>bob:1."}
	for _, command := range commands {
		lines = append(lines, fmt.Sprintf("%-38s %s", command.Usage, command.Summary))
	}
	m.inform(strings.Join(lines, "\n"))
	return nil
}
