package chat

import (
	"cmp"
	"slices"
	"sync"
)

// Storage keeps what one member of one room must not forget. It need not
// understand any Data.
type Storage interface {
	// Save stores all of a batch or none of it.
	Save(Batch) error
	// State returns the latest record under each key.
	State() ([]StateRecord, error)
	// Bundles returns up to limit bundles by an author, in the order of (Last,
	// Hash), from the given pair on.
	Bundles(author, last, hash uint64, limit int) ([]BundleRecord, error)
	// Shown returns the stretch of history that holds a position. Its Data is
	// empty if there is none.
	Shown(position uint64) (ShownRecord, error)
}

// Batch is what one Flush saves.
type Batch struct {
	State   []StateRecord
	Bundles []BundleRecord
	Shown   []ShownRecord
	// Durable is set if the batch holds the member's own posts. Those must be
	// on disk when Save returns; the rest can be fetched again.
	Durable bool
}

// StateRecord replaces the record under its key. Empty Data deletes it.
type StateRecord struct {
	Key  string
	Data []byte
}

// BundleRecord is a signed bundle. Last and Hash are less than 2^63.
type BundleRecord struct {
	Author, Last, Hash uint64
	Data               []byte
}

// ShownRecord is a stretch of history that ends at position Last.
type ShownRecord struct {
	Last uint64
	Data []byte
}

// NewMemoryStorage returns a Storage that lasts as long as the value does. It
// is safe for concurrent use.
func NewMemoryStorage() Storage {
	return &memoryStorage{state: map[string][]byte{}, bundles: map[uint64][]BundleRecord{}}
}

type memoryStorage struct {
	mutex   sync.Mutex
	state   map[string][]byte
	bundles map[uint64][]BundleRecord
	shown   []ShownRecord
}

func (s *memoryStorage) Save(batch Batch) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, record := range batch.State {
		if s.state[record.Key] = record.Data; len(record.Data) == 0 {
			delete(s.state, record.Key)
		}
	}
	for _, record := range batch.Bundles {
		log := s.bundles[record.Author]
		if i, found := slices.BinarySearchFunc(log, record, compareRecords); !found {
			s.bundles[record.Author] = slices.Insert(log, i, record)
		}
	}
	s.shown = append(s.shown, batch.Shown...)
	return nil
}

func (s *memoryStorage) State() ([]StateRecord, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	var records []StateRecord
	for key, data := range s.state {
		records = append(records, StateRecord{key, data})
	}
	return records, nil
}

func (s *memoryStorage) Bundles(author, last, hash uint64, limit int) ([]BundleRecord, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	log := s.bundles[author]
	i, _ := slices.BinarySearchFunc(log, BundleRecord{Last: last, Hash: hash}, compareRecords)
	return slices.Clone(log[i:min(len(log), i+limit)]), nil
}

func (s *memoryStorage) Shown(position uint64) (ShownRecord, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	i, _ := slices.BinarySearchFunc(s.shown, position, compareShown)
	if i == len(s.shown) {
		return ShownRecord{}, nil
	}
	return s.shown[i], nil
}

func compareShown(r ShownRecord, position uint64) int { return cmp.Compare(r.Last, position) }

func compareRecords(a, b BundleRecord) int {
	return cmp.Or(cmp.Compare(a.Last, b.Last), cmp.Compare(a.Hash, b.Hash))
}
