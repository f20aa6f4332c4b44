package chat

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

const topicKey = "topic"

// values is this member's copy of the room's shared values. A write is a post.
// The classic protocol applies it once its causal past is delivered, whatever
// the mode; the light one applies it on receipt.
type values struct {
	byKey map[string]*wire.Write
	light bool
	// unapplied holds the writes that a weak mode showed before their past.
	unapplied []*post

	// What the writes received so far have cost.
	writes, stampBytes, scalarBytes int
	waited                          time.Duration
}

// compareWrites is the rule that makes all copies converge: of two writes the
// greater wins, in whichever order they arrive. The value decides only between
// the versions of a forked log.
func compareWrites(a, b *wire.Write) int {
	return cmp.Or(cmp.Compare(a.GetLamport(), b.GetLamport()), cmp.Compare(a.GetAuthor(), b.GetAuthor()), cmp.Compare(a.GetValue(), b.GetValue()))
}

// takeWrite is called when a post is sent or received.
func (m *Member) takeWrite(p *post) {
	if p.Content.Key == "" {
		return
	}
	v := &m.values
	if p.From != selfSite {
		varint := func(n uint64) int { return len(binary.AppendUvarint(nil, n)) }
		const idBytes = 8
		scalar := idBytes + varint(uint64(p.Lamport))
		v.writes, v.scalarBytes, v.stampBytes = v.writes+1, v.scalarBytes+scalar, v.stampBytes+scalar-idBytes
		for _, count := range m.counts(p.Broadcasts) {
			v.stampBytes += idBytes + varint(count.N)
		}
		for _, cell := range p.Directs {
			v.stampBytes += 2 + varint(cell.Count)
		}
	}
	if v.light || p.From == selfSite {
		m.applyWrite(p)
	}
}

func (m *Member) applyWrite(p *post) {
	key := p.Content.Key
	if key == "" {
		return
	}
	write := &wire.Write{Value: p.Content.Value, Lamport: uint64(p.Lamport), Author: p.author.id}
	if compareWrites(write, m.values.byKey[key]) <= 0 {
		return
	}
	// The member can read this write now, so its own next one must beat it.
	m.queue.Witness(p.Lamport)
	m.changed = true
	m.values.byKey[key] = write
	m.record(valuePrefix+key, write)
	if byKey := m.values.byKey; len(byKey) > maxValuesKept {
		oldest := slices.MinFunc(slices.Collect(maps.Keys(byKey)), func(a, b string) int { return compareWrites(byKey[a], byKey[b]) })
		delete(byKey, oldest)
		m.batch.State = append(m.batch.State, StateRecord{Key: valuePrefix + oldest})
	}
}

// applyReadyWrites is the classic protocol.
func (m *Member) applyReadyWrites() {
	v := &m.values
	slices.SortFunc(v.unapplied, comparePosts)
	excess := len(v.unapplied) - maxUnapplied
	v.unapplied = slices.DeleteFunc(v.unapplied, func(p *post) bool {
		if excess--; excess < 0 && len(m.queue.Missing(p.stamped())) > 0 {
			return false
		}
		v.waited += m.now.Sub(p.arrived)
		m.applyWrite(p)
		return true
	})
}

func (m *Member) cmdSet(argument string) error {
	key, value := cutWord(argument)
	switch {
	case value == "":
		return errUsage
	case len(key) > wire.MaxKey:
		return fmt.Errorf("the key has %d bytes, and the limit is %d", len(key), wire.MaxKey)
	case len(value) > wire.MaxValue:
		return fmt.Errorf("the value has %d bytes, and the limit is %d", len(value), wire.MaxValue)
	case m.values.byKey[key] == nil && len(m.values.byKey) >= maxValues && key != topicKey:
		return fmt.Errorf("the room has %d values, which is the limit", maxValues)
	}
	return m.send(&wire.Content{Key: key, Value: value})
}

func (m *Member) cmdGet(argument string) error {
	key, option := cutWord(argument)
	switch {
	case key == "" || (option != "" && !strings.EqualFold(option, "fresh")):
		return errUsage
	case option == "" || m.presence.count == 0 || len(key) > wire.MaxKey:
		return m.reportValue(key, m.values.byKey[key], nil)
	}
	return m.ask(&query{key: key})
}

// finishFreshRead reports the newest answer. It does not store it, which could
// put an effect in the local copy before its cause.
func (m *Member) finishFreshRead(q *query) {
	newest := m.values.byKey[q.key]
	for _, asked := range q.asked {
		if write := asked.answer.GetWrite(); write.GetValue() != "" && len(write.Value) <= wire.MaxValue && compareWrites(write, newest) > 0 {
			newest = write
		}
	}
	if err := m.reportValue(q.key, newest, q.silent()); err != nil {
		m.emit(Event{Kind: EventError, Message: err.Error()})
	}
}

func (m *Member) reportValue(key string, write *wire.Write, silent []string) error {
	if write == nil {
		return fmt.Errorf("no value is called %q%s", key, didYouMean(key, slices.Sorted(maps.Keys(m.values.byKey))))
	}
	value := m.valueOf(key, write)
	m.emit(Event{Kind: EventValue, Key: key, Value: value.Value, From: value.From, Lamport: value.Lamport, Awaiting: silent})
	return nil
}

func (m *Member) valueOf(key string, write *wire.Write) Value {
	value := Value{Key: key, Value: write.Value, Lamport: write.Lamport}
	if a := m.byID[write.Author]; a != nil {
		value.From = a.name
	}
	return value
}

func (m *Member) cmdTopic(text string) error {
	if text != "" {
		return m.cmdSet(topicKey + " " + text)
	}
	if m.values.byKey[topicKey] == nil {
		m.inform("The room has no topic: /topic TEXT sets one")
		return nil
	}
	return m.cmdGet(topicKey)
}

func (m *Member) cmdValues(argument string) error {
	v := &m.values
	switch strings.ToLower(argument) {
	case "":
	case "classic":
		v.light = false
	case "light":
		v.light = true
		for _, p := range v.unapplied {
			m.applyWrite(p)
		}
		v.unapplied = nil
		for _, stamped := range m.queue.Waiting() {
			m.applyWrite(m.waiting[stamped].post)
		}
	default:
		return errors.New("the protocols for values are classic and light")
	}
	m.changed = true
	message := "Values are classic: a write applies once its causal past is delivered"
	if v.light {
		message = "Values are light: a write applies on receipt if it is the newest"
	}
	if v.writes > 0 {
		message += fmt.Sprintf("\n%s received, and waited %s in all. Classic needs %d bytes of their stamps, light %d",
			plural(v.writes, "write"), v.waited.Round(time.Millisecond), v.stampBytes, v.scalarBytes)
	}
	m.inform(message)
	return nil
}
