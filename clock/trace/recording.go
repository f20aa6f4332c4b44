package trace

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"math"
	"slices"
	"strings"

	fastjson "github.com/goccy/go-json"
)

// record is a line of a recording: the fields that matter here, of one event
// of a member of a chat room. In the record of a post, all but At, Room and From
// is valid only until the next line is read.
type record struct {
	Event string `json:"event"`
	At    string `json:"at"`
	Room  string `json:"room"`
	kind  eventKind

	Member string `json:"member"`
	Nick   string `json:"nick"`
	Was    string `json:"was"`
	Mode   string `json:"mode"`

	Violation string `json:"violation"`
	Carrier   string `json:"carrier"`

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

// eventKind is one of the events that matter. Any other is ignored.
type eventKind uint8

const (
	eventUnknown eventKind = iota
	eventReady
	eventPeer
	eventNick
	eventMode
	eventSend
	eventReceive
	eventDeliver
)

var eventNames = [...]string{"", "ready", "peer", "nick", "mode", "send", "receive", "deliver"}

func kindOf(event string) eventKind {
	return eventKind(max(slices.Index(eventNames[:], event), 0))
}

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
	options   Options
	rooms     []*room
	roomNamed map[string]*room
	events    int
	// speakers says who each name in "at" stands for, in the current file.
	speakers map[speaker]*member
	// current is the record of the latest line. names has a lasting copy of each name.
	current record
	names   map[string]string
}

type speaker struct {
	room *room
	name string
}

func (all *recordings) executions() ([]*Execution, error) {
	var executions []*Execution
	for _, r := range all.rooms {
		x, err := r.execution(all.options)
		if err != nil {
			return nil, err
		}
		executions = append(executions, x)
	}
	return executions, nil
}

func (all *recordings) readFile(name string, text io.Reader) error {
	all.speakers = map[speaker]*member{}
	scanner := bufio.NewScanner(text)
	scanner.Buffer(make([]byte, startBytes), math.MaxInt)
	// A broken line is forgiven if it is the last before an end or a start.
	var broken error
	var brokenAt place
	forgive := func(at place) {
		all.options.warnf("%v is cut short, as by a crash, and was left out", at)
		broken = nil
	}
	for at := (place{name, 1}); scanner.Scan(); at.line++ {
		line := bytes.TrimSpace(withoutColour(scanner.Bytes()))
		if len(line) == 0 || line[0] == '#' {
			continue
		}
		r, err := all.decode(line)
		if broken != nil {
			if r.kind != eventReady {
				return broken
			}
			forgive(brokenAt)
		}
		if err != nil {
			broken, brokenAt = at.errorf("%s is not an event: %w", excerpt(line), err), at
			if _, cut := errors.AsType[*json.SyntaxError](err); !cut || line[0] != '{' {
				return broken
			}
			if *r = gluedEvent(line); r.kind != eventReady {
				continue
			}
			forgive(at)
		}
		if err := all.add(r, at); err != nil {
			return at.errorf("%w", err)
		}
	}
	if broken != nil {
		forgive(brokenAt)
	}
	return scanner.Err()
}

// decode reads the many lines about posts with a fast decoder that copies no
// text. The few others, and all errors, are left to the standard one.
func (all *recordings) decode(line []byte) (r *record, err error) {
	r = &all.current
	clear(r.To)
	*r = record{To: r.To[:0], Vector: r.Vector[:0], Matrix: r.Matrix[:0]}
	if fastjson.UnmarshalWithOption(line, r, fastjson.DecodeNoCopyString()) == nil && r.Event != "" {
		switch r.kind = kindOf(r.Event); r.kind {
		case eventSend, eventReceive, eventDeliver:
			r.At, r.Room, r.From = all.lasting(r.At), all.lasting(r.Room), all.lasting(r.From)
			return r, nil
		case eventUnknown:
			return r, nil
		}
	}
	*r, err = decodeRecord(line)
	return r, err
}

func (all *recordings) lasting(name string) string {
	kept, known := all.names[name]
	if !known {
		kept = strings.Clone(name)
		all.names[kept] = kept
	}
	return kept
}

func decodeRecord(line []byte) (record, error) {
	var r record
	err := json.Unmarshal(line, &r)
	r.kind = kindOf(r.Event)
	// A future event may use a field's name for something of another type.
	if _, mistyped := errors.AsType[*json.UnmarshalTypeError](err); mistyped && r.Event != "" && r.kind == eventUnknown {
		return r, nil
	}
	if err == nil && r.Event == "" {
		err = errors.New(`it has no "event" field; for a log in JSON, give its pattern with --regex`)
	}
	return r, err
}

// gluedEvent returns what a member went on to write in a line that a crash had cut.
func gluedEvent(line []byte) record {
	if start := bytes.LastIndex(line, []byte(`{"event"`)); start > 0 {
		if r, err := decodeRecord(line[start:]); err == nil {
			return r
		}
	}
	return record{}
}

func (all *recordings) add(r *record, at place) error {
	if r.kind == eventUnknown {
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
	switch r.kind {
	case eventReady, eventMode:
		m.steps.add(step{event: r.kind, detail: detail(r.Mode)})
	case eventPeer, eventNick:
		room.introduce(m, r.Nick, r.Member)
	default:
		if r.kind != eventReceive {
			all.events++
		}
		if all.events > maxEvents {
			return errTooManyEvents
		}
		return room.addPostEvent(m, r)
	}
	return nil
}

func (all *recordings) room(name, file string) *room {
	if r := all.roomNamed[name]; r != nil {
		return r
	}
	r := &room{title: cmp.Or(name, file), members: map[string]*member{}, posts: map[string]*post{}}
	all.rooms, all.roomNamed[name] = append(all.rooms, r), r
	return r
}

// speaker returns the member at which an event happened, and follows it
// through starts and changes of name.
func (all *recordings) speaker(room *room, r *record) *member {
	key := speaker{room, r.At}
	m := all.speakers[key]
	switch {
	case r.kind == eventReady && r.Member != "":
		m = room.member(r.Member, r.At)
		m.name, m.vouches = r.At, true
		room.introduce(m, r.At, r.Member)
	case r.kind == eventNick && r.Nick != "" && (r.At == r.Was || r.At == r.Nick):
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
