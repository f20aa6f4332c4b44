package chat

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Count is one entry of a vector, under its member's name.
type Count struct {
	Name string
	N    uint64
}

// Counts is a vector keyed by name, with zeros left out. In JSON it is an
// object; in memory it is a slice, since every event about a post has one.
type Counts []Count

// Get returns the entry of a member.
func (c Counts) Get(name string) uint64 {
	for _, count := range c {
		if count.Name == name {
			return count.N
		}
	}
	return 0
}

// MarshalJSON writes an object from name to count.
func (c Counts) MarshalJSON() ([]byte, error) {
	return c.appendJSON(make([]byte, 0, 2+20*len(c))), nil
}

func (c Counts) appendJSON(object []byte) []byte {
	object = append(object, '{')
	for i, count := range c {
		if i > 0 {
			object = append(object, ',')
		}
		if strings.ContainsFunc(count.Name, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
			quoted, _ := json.Marshal(count.Name) // a string cannot fail
			object = append(object, quoted...)
		} else {
			object = append(append(append(object, '"'), count.Name...), '"')
		}
		object = strconv.AppendUint(append(object, ':'), count.N, 10)
	}
	return append(object, '}')
}

// UnmarshalJSON reads an object from name to count, sorted by name.
func (c *Counts) UnmarshalJSON(data []byte) error {
	var object map[string]uint64
	if err := json.Unmarshal(data, &object); err != nil {
		return err
	}
	*c = make(Counts, 0, len(object))
	for _, name := range slices.Sorted(maps.Keys(object)) {
		*c = append(*c, Count{name, object[name]})
	}
	return nil
}

// Matrix holds a row of counts for each name.
type Matrix map[string]Counts
