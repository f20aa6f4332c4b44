package chat

import (
	"encoding/json"
	"maps"
	"slices"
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
	object := make(map[string]uint64, len(c))
	for _, count := range c {
		object[count.Name] = count.N
	}
	return json.Marshal(object)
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
