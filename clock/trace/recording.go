package trace

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"
)

// record is a line of a recording: the fields that matter here, of one event
// of a member of a chat room.
type record struct {
	Event string `json:"event"`
	At    string `json:"at"`
	Room  string `json:"room"`

	Member string `json:"member"`
	Nick   string `json:"nick"`
	Was    string `json:"was"`
	Mode   string `json:"mode"`

	Violation string `json:"violation"`
	Carrier   string `json:"carrier"`
	content
}

// content is the part of a record that describes a post.
type content struct {
	ID      string          `json:"id"`
	Ref     string          `json:"ref"`
	From    string          `json:"from"`
	To      []string        `json:"to"`
	Text    string          `json:"text"`
	Subject string          `json:"subject"`
	ReplyTo string          `json:"reply_to"`
	Action  bool            `json:"action"`
	Key     string          `json:"key"`
	Value   string          `json:"value"`
	Lamport uint64          `json:"lamport"`
	Vector  json.RawMessage `json:"vector"`
	Matrix  json.RawMessage `json:"matrix"`
}

// The events that matter. Any other is ignored.
const (
	eventReady   = "ready"
	eventPeer    = "peer"
	eventNick    = "nick"
	eventMode    = "mode"
	eventSend    = "send"
	eventReceive = "receive"
	eventDeliver = "deliver"
)

var knownEvents = []string{eventReady, eventPeer, eventNick, eventMode, eventSend, eventReceive, eventDeliver}

// isRecording looks past the first line, which "tail -c" may have cut.
func isRecording(text []byte) bool {
	for number, line := range lines(bytes.TrimSpace(text)) {
		var r struct{ Event, At string }
		if json.Unmarshal(line, &r) == nil && r.Event != "" && r.At != "" {
			return true
		}
		if number == 10 {
			break
		}
	}
	return false
}

// recordings is the state of reading the files of any number of rooms.
type recordings struct {
	options Options
	rooms   []*room
	events  int
	// speakers says who each name in "at" stands for, in the current file.
	speakers map[speaker]*member
}

type speaker struct {
	room *room
	name string
}

func readRecordings(sources []Source, options Options) ([]*Execution, error) {
	all := recordings{options: options}
	for _, source := range sources {
		if err := all.readFile(source); err != nil {
			return nil, err
		}
	}
	var executions []*Execution
	for _, r := range all.rooms {
		x, err := r.execution(options)
		if err != nil {
			return nil, err
		}
		executions = append(executions, x)
	}
	return executions, nil
}

func (all *recordings) readFile(source Source) error {
	all.speakers = map[speaker]*member{}
	rest := source.Text
	for at := (place{source.Name, 1}); len(rest) > 0; at.line++ {
		var line []byte
		line, rest = cutLine(rest)
		if line = bytes.TrimSpace(line); len(line) == 0 || line[0] == '#' {
			continue
		}
		r, err := decodeRecord(line)
		if _, broken := errors.AsType[*json.SyntaxError](err); broken {
			var cut bool
			if r, cut = afterCrash(line, rest); cut {
				all.options.warnf("%v is cut short, as by a crash, and was left out", at)
				err = nil
			}
		}
		if err != nil {
			return at.errorf("%s is not an event: %w", excerpt(line), err)
		}
		if err := all.add(&r, at); err != nil {
			return at.errorf("%w", err)
		}
	}
	return nil
}

func decodeRecord(line []byte) (record, error) {
	var r record
	err := json.Unmarshal(line, &r)
	// A future event may use a field's name for something of another type.
	if _, mistyped := errors.AsType[*json.UnmarshalTypeError](err); mistyped && r.Event != "" && !slices.Contains(knownEvents, r.Event) {
		return r, nil
	}
	if err == nil && r.Event == "" {
		err = errors.New(`it has no "event" field; for a log in JSON, give its pattern with --regex`)
	}
	return r, err
}

// afterCrash reports whether a broken line is the last that its member wrote
// before it stopped. If the next start went on in the same line, it returns
// that start's first event.
func afterCrash(line, rest []byte) (ready record, cut bool) {
	if line[0] != '{' {
		return record{}, false
	}
	if glued := bytes.LastIndex(line, []byte(`{"event"`)); glued > 0 {
		if r, err := decodeRecord(line[glued:]); err == nil && r.Event == eventReady {
			return r, true
		}
	}
	next, _ := cutLine(bytes.TrimSpace(rest))
	r, _ := decodeRecord(next)
	return record{}, len(next) == 0 || r.Event == eventReady
}

func (all *recordings) add(r *record, at place) error {
	if !slices.Contains(knownEvents, r.Event) {
		return nil
	}
	if r.At == "" {
		return errors.New(`the event has no "at" field`)
	}
	room := all.room(r.Room, at.file)
	m := all.speaker(room, r)
	if len(room.recorded) > maxSites {
		return errTooManySites
	}
	room.time++
	switch r.Event {
	case eventReady, eventMode:
		m.steps = append(m.steps, step{event: r.Event, mode: r.Mode, time: room.time})
	case eventPeer, eventNick:
		room.introduce(m, r.Nick, r.Member)
	default:
		if r.Event != eventReceive {
			all.events++
		}
		if all.events > maxEvents {
			return errTooManyEvents
		}
		return room.addPostEvent(m, r, at)
	}
	return nil
}

func (all *recordings) room(name, file string) *room {
	for _, r := range all.rooms {
		if r.name == name {
			return r
		}
	}
	r := &room{name: name, title: cmp.Or(name, file), members: map[string]*member{}, posts: map[string]*post{}}
	all.rooms = append(all.rooms, r)
	return r
}

// speaker returns the member at which an event happened, and follows it
// through starts and changes of name.
func (all *recordings) speaker(room *room, r *record) *member {
	key := speaker{room, r.At}
	m := all.speakers[key]
	switch {
	case r.Event == eventReady && r.Member != "":
		m = room.member(r.Member, r.At)
		m.name, m.vouches = r.At, true
		room.introduce(m, r.At, r.Member)
	case r.Event == eventNick && r.Nick != "" && (r.At == r.Was || r.At == r.Nick):
		if renamed := all.speakers[speaker{room, r.Was}]; renamed != nil && (renamed.id == r.Member || renamed.id == "") {
			m, renamed.name = renamed, r.Nick
			all.speakers[speaker{room, r.Nick}] = m
		}
	}
	if m == nil {
		m = room.member("", r.At)
	}
	if all.speakers[key] = m; !m.recorded {
		m.recorded, room.recorded = true, append(room.recorded, m)
	}
	return m
}

// authorID returns the member in a post's id, which is "member.seq".
func authorID(postID string) string {
	return postID[:max(strings.LastIndexByte(postID, '.'), 0)]
}
