package chat

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/poll"
	"github.com/causerie-chat/causerie/chat/internal/register"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

const topicKey = "topic"

func cmdSet(m *Member, argument string) error {
	key, value := cutWord(argument)
	switch {
	case value == "":
		return errUsage
	case len(key) > wire.MaxKey:
		return fmt.Errorf("the key has %d bytes, and the limit is %d", len(key), wire.MaxKey)
	case len(value) > wire.MaxValue:
		return fmt.Errorf("the value has %d bytes, and the limit is %d", len(value), wire.MaxValue)
	case !m.register.HasRoomFor(key) && key != topicKey:
		return fmt.Errorf("the room has %d values, which is the limit", register.MaxKeys)
	}
	// The write must beat those that others have, though they have not come here yet.
	m.queue.Witness(m.presence.RoomTime())
	return m.send(&wire.Content{Key: key, Value: value})
}

func cmdGet(m *Member, argument string) error {
	key, option := cutWord(argument)
	switch {
	case key == "" || (option != "" && !strings.EqualFold(option, "fresh")):
		return errUsage
	case option != "" && m.presence.Count() > 0 && len(key) <= wire.MaxKey:
		return m.startPoll(&poll.Poll{Key: key})
	case m.register.Get(key) == nil:
		return errNoValue(m.register, key)
	}
	m.emit(valueEvent(m.names.value(key, m.register.Get(key)), nil))
	return nil
}

func freshReadEvent(r *register.Register, n names, p *poll.Poll) Event {
	var answers []*wire.Write
	for _, q := range p.Asked {
		answers = append(answers, q.Answer.GetWrite())
	}
	newest := r.Newest(p.Key, answers)
	if newest == nil {
		return Event{Kind: EventError, Message: errNoValue(r, p.Key).Error()}
	}
	return valueEvent(n.value(p.Key, newest), silent(p))
}

func valueEvent(value Value, silent []string) Event {
	return Event{Kind: EventValue, Key: value.Key, Value: value.Value, From: value.From, Lamport: value.Lamport, Awaiting: silent}
}

func errNoValue(r *register.Register, key string) error {
	return fmt.Errorf("no value is called %q%s", key, didYouMean(key, r.Keys()))
}

func cmdTopic(m *Member, text string) error {
	if text != "" {
		return cmdSet(m, topicKey+" "+text)
	}
	if m.register.Get(topicKey) == nil {
		m.inform("The room has no topic: /topic TEXT sets one")
		return nil
	}
	return cmdGet(m, topicKey)
}

func cmdValues(m *Member, argument string) error {
	switch strings.ToLower(argument) {
	case "":
	case "classic":
		m.register.UseClassic()
	case "light":
		var undelivered []*wire.Post
		for _, entry := range m.waiting.Of(m.queue.Waiting()) {
			undelivered = append(undelivered, entry.Post)
		}
		m.queue.Witness(m.register.UseLight(undelivered))
	default:
		return errors.New("the protocols for values are classic and light")
	}
	message := "Values are classic: a write applies once its causal past is delivered"
	if m.register.Light() {
		message = "Values are light: a write applies on receipt if it is the newest"
	}
	if cost := m.register.Cost(); cost.Writes > 0 {
		message += fmt.Sprintf("\n%s received, and waited %s in all. Classic needs %d bytes of their stamps, light %d",
			plural(cost.Writes, "write"), cost.Waited.Round(time.Millisecond), cost.ClassicBytes, cost.LightBytes)
	}
	m.inform(message)
	return nil
}
