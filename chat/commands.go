package chat

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Command describes a line that starts with a slash.
type Command struct {
	// Name has no slash. Usage is the whole form, such as "/why REF".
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
	add("/msg NICK[,NICK] TEXT", "write to some members only", (*Member).cmdMsg).posts = true
	add("/reply REF TEXT", "answer a post", (*Member).cmdReply).posts = true
	add("/thread SUBJECT -- TEXT", "start a thread", (*Member).cmdThread).posts = true
	add("/me TEXT", "say what you are doing", (*Member).cmdMe).posts = true
	forDriver("/search TEXT", "find posts in the stored history")
	add("/ignore [NICK]", "hide a member's posts, or list the hidden", (*Member).cmdIgnore)
	add("/unignore NICK", "show them again", (*Member).cmdUnignore)

	group = "Order"
	add("/mode raw|fifo|causal|piggyback|total", "switch delivery", (*Member).cmdMode)
	add("/why REF", "why a post waits, or how it stands to others", (*Member).cmdWhy)
	add("/skip [REF]", "give up a wait, or all of them", (*Member).cmdSkip)
	add("/repair on|off", "fetch missing posts, or not", (*Member).cmdRepair)

	group = "Faults"
	add("/delay NICK 3s [jitter 1s] [next N]", "make an author's posts arrive late; * is everyone", faultCommand(faultDelay))
	add("/hold NICK [next N]", "keep them in flight", faultCommand(faultHold))
	add("/release NICK|REF [reverse]", "let held posts arrive", (*Member).cmdRelease)
	add("/drop NICK N|P%", "lose the next N, or a share", faultCommand(faultDrop))
	add("/dup NICK N|P%", "repeat them", faultCommand(faultDup))
	add("/faults", "list the faults", (*Member).cmdFaults)
	add("/clear", "remove all faults and release everything", (*Member).cmdClear)

	group = "Shared"
	add("/set KEY VALUE", "write a shared value", (*Member).cmdSet).posts = true
	add("/get KEY [fresh]", "read your copy, or the newest of everyone's", (*Member).cmdGet).posts = true
	add("/values classic|light", "choose when writes apply", (*Member).cmdValues)
	add("/topic [TEXT]", "read or set the topic", (*Member).cmdTopic).posts = true
	add("/floor take|release", "ask for the talking stick, or pass it on", (*Member).cmdFloor).posts = true
	add("/snapshot [stagger 1s]", "test whether the members' states form a consistent cut", (*Member).cmdSnapshot).posts = true

	group = "Rooms"
	add("/who", "list the members", (*Member).cmdWho)
	add("/nick NICK", "change your nick in this room", (*Member).cmdNick)
	forDriver("/join ROOM|INVITE", "enter another room")
	forDriver("/part [ROOM]", "leave a room")
	forDriver("/connect MULTIADDR", "dial a peer or a relay")
	forDriver("/invite", "show how others can join this room")
	add("/help [COMMAND]", "list the commands", (*Member).cmdHelp)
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

// Line takes what the user typed: a post, or a command. If it returns an error
// it has also emitted it as an event, and nothing else has happened.
func (m *Member) Line(now time.Time, line string) error {
	m.advance(now)
	err := m.take(line)
	if err != nil {
		m.emit(Event{Kind: EventError, Message: err.Error()})
	}
	return err
}

func (m *Member) take(line string) error {
	if strings.TrimSpace(line) == "" {
		return nil
	}
	command, argument, err := parseLine(line)
	switch {
	case err != nil:
		return err
	case len(m.gate.lines) > 0 || (command.posts && !m.closedUntil().IsZero()):
		return m.hold(line)
	}
	return command.runOn(m, argument)
}

// run carries out a line that was held.
func (m *Member) run(line string) error {
	command, argument, err := parseLine(line)
	if err != nil {
		return err
	}
	return command.runOn(m, argument)
}

var postCommand = Command{posts: true, run: func(m *Member, text string) error { return m.send(&wire.Content{Text: text}) }}

func parseLine(line string) (Command, string, error) {
	if !utf8.ValidString(line) {
		return Command{}, "", errors.New("the line is not valid UTF-8")
	}
	if !strings.HasPrefix(line, "/") || strings.HasPrefix(line, "//") {
		text := strings.TrimPrefix(line, "/")
		if len(text) > MaxText {
			return Command{}, "", errTooLong(len(text))
		}
		return postCommand, text, nil
	}
	name, argument := cutWord(line)
	command, err := findCommand(name[1:])
	return command, strings.TrimSpace(argument), err
}

func (c Command) runOn(m *Member, argument string) error {
	err := errUsage
	if takesArgument := c.Usage != "/"+c.Name; takesArgument || argument == "" {
		err = c.run(m, argument)
	}
	if errors.Is(err, errUsage) {
		return errors.New("usage: " + c.Usage)
	}
	return err
}

func (m *Member) cmdHelp(name string) error {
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
