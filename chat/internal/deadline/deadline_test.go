package deadline

import (
	"testing"
	"time"
)

func TestZeroMeansNever(t *testing.T) {
	var never time.Time
	early, late := time.Unix(1, 0), time.Unix(2, 0)
	if Earliest(never, late, early, never) != early || !Earliest().IsZero() || Later(never, early) != early || Later(late, early) != late {
		t.Error("a zero time was taken for an early one")
	}
	if Due(never, late) || Due(late, early) || !Due(early, early) {
		t.Error("a deadline is due from its own instant on, unless it is zero")
	}
}
