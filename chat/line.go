package chat

import (
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat/internal/startup"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Line takes what the user typed: a post, or a command. If it returns an error
// it has also emitted it as an event, and nothing else has happened.
func (m *Member) Line(now time.Time, line string) error {
	m.advance(now)
	err := takeLine(m, line)
	if err != nil {
		m.emit(Event{Kind: EventError, Message: err.Error()})
	}
	return err
}

func takeLine(m *Member, line string) error {
	if strings.TrimSpace(line) == "" {
		return nil
	}
	command, argument, err := parseLine(line)
	switch {
	case err != nil:
		return err
	case m.startup.Deferred() == 0 && (!command.posts || m.startup.WaitUntil(m.now, roomAtStartup(m), ownLog(m).Top()).IsZero()):
		return command.runOn(m, argument)
	case !m.startup.Defer(line):
		return errors.New("too many lines are waiting for the room to be found: try again in a moment")
	}
	return nil
}

func runDeferredLines(m *Member) {
	m.startup.Meet(m.now, roomAtStartup(m))
	if m.startup.Deferred() == 0 {
		return
	}
	for _, line := range m.startup.Ready(m.now, roomAtStartup(m), ownLog(m).Top()) {
		command, argument, _ := parseLine(line) // it was read before it was deferred
		if err := command.runOn(m, argument); err != nil {
			// The caller was told that the line was taken, so the text goes back here.
			m.emit(Event{Kind: EventError, Message: err.Error(), Text: line})
		}
	}
}

func roomAtStartup(m *Member) startup.Room {
	return startup.Room{Heard: m.presence.Count() > 0, Expected: m.startup.Meeting() && m.presence.OthersExpected()}
}

var postCommand = Command{posts: true, run: func(m *Member, text string) error { return say(m, &wire.Content{Text: text}) }}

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
