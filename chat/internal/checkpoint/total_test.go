package checkpoint

import (
	"cmp"
	"testing"

	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

func TestThePlaceReachedInTotalOrderKeepsItsAuthor(t *testing.T) {
	authors := roster.New(0, roster.DefaultLimits, nil)
	authors.Intern(7)
	_, writer, _ := Read(authors, &wire.Checkpoint{}, &wire.Checkpoint{})
	queue := ordering.Restore(ordering.Config{Mode: ordering.Total}, ordering.State{LatestTime: 3, LatestSite: 1})
	base, latest := writer.Write(queue)
	state, _, err := Read(authors, cmp.Or(base, &wire.Checkpoint{}), latest)
	if err != nil || state.LatestTime != 3 || state.LatestSite != 1 {
		t.Errorf("the place is time %d at site %d: %v", state.LatestTime, state.LatestSite, err)
	}
}
