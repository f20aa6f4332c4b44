package amend

import (
	"slices"
	"testing"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

func TestOnlyAnEarlierPostCanBeAmended(t *testing.T) {
	for amends, want := range map[uint64]uint64{0: 0, 2: 2, 3: 0, 4: 0} {
		if got := Target(&wire.Post{Seq: 3, Content: &wire.Content{Text: "x", Amends: amends}}); got != want {
			t.Errorf("post 3 that amends %d has the target %d, want %d", amends, got, want)
		}
	}
	if Target(&wire.Post{Seq: 3, Content: &wire.Content{Key: "k", Value: "v", Amends: 1}}) != 0 {
		t.Error("a write counts as an amendment")
	}
}

func TestVersionsHaveOneOrder(t *testing.T) {
	ascending := []Version{{2, true, "z"}, {3, false, "a"}, {3, false, "b"}, {3, true, "a"}, {4, false, "a"}}
	for i, a := range ascending {
		for j, b := range ascending {
			if a.Replaces(b) != (i > j) {
				t.Errorf("%v replaces %v: %t", a, b, a.Replaces(b))
			}
		}
	}
}

func TestIndexReadsItsRecords(t *testing.T) {
	index, of := Index{}, Original{Author: 1 << 63, Seq: 7}
	if !index.Load(Record(of, 9)) || !index.Load(Record(of, 12)) || !slices.Equal(index[of], []uint64{9, 12}) {
		t.Errorf("the index is %v", index)
	}
	if index.Load(Record(of, 0)) || index.Load(Prefix+"9", []byte{1}) || index.Load(Prefix+"x", make([]byte, 16)) {
		t.Error("a damaged record was read")
	}
}
