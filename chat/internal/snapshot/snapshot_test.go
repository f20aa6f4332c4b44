package snapshot

import (
	"reflect"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

const alice, bob = 1, 2

func TestACutIsJudgedStreamByStream(t *testing.T) {
	sender := Report{Author: alice, Sent: &wire.Sent{Broadcasts: 2, Recipients: []uint64{bob}, Directs: []uint64{1}}}
	for name, c := range map[string]struct {
		broadcasts, directs []uint64
		want                Verdict
	}{
		"all delivered": {[]uint64{1, 2}, []uint64{1, 1}, Verdict{}},
		"in flight":     {[]uint64{2, 2}, nil, Verdict{InFlight: []Crossing{{alice, bob, false, wire.Spans([]uint64{1, 1})}, {alice, bob, true, wire.Spans([]uint64{1, 1})}}}},
		"an orphan":     {[]uint64{1, 3}, []uint64{1, 1}, Verdict{Orphans: []Crossing{{alice, bob, false, wire.Spans([]uint64{3, 3})}}}},
	} {
		receiver := Report{Author: bob, Delivered: []*wire.Runs{{Author: alice, Direct: true, Bounds: c.directs}, {Author: alice, Bounds: c.broadcasts}}}
		if got := Judge([]Report{sender, receiver}); !reflect.DeepEqual(got, c.want) || got.Consistent() != (name != "an orphan") {
			t.Errorf("%s: got %+v", name, got)
		}
		if got := receiver.Broadcasts(alice); got != wire.Spans(c.broadcasts).Prefix() || sender.Broadcasts(alice) != 2 {
			t.Errorf("%s: the cut has %d of alice's broadcasts at bob", name, got)
		}
	}
}

func TestAMarkerRecordsOnceAndDiesOut(t *testing.T) {
	var markers Markers
	recordings := uint64(0)
	record := func() *wire.Answer {
		recordings++
		return &wire.Answer{Id: recordings}
	}
	markers.See(wiretest.Start, &wire.Marker{Id: 7, LifeMs: 5000}, record)
	if again := markers.See(wiretest.At(time.Second), &wire.Marker{Id: 7, LifeMs: 5000}, record); again.Id != 1 {
		t.Error("the state was recorded a second time")
	}
	if out := markers.Outgoing(wiretest.At(2 * time.Second)); len(out) != 1 || out[0].Id != 7 || out[0].LifeMs != 3000 {
		t.Errorf("after 2 s it passes on %v", out)
	}
	if out := markers.Outgoing(wiretest.At(5 * time.Second)); len(out) > 0 {
		t.Errorf("after 5 s it passes on %v", out)
	}
	for id := range uint64(100) {
		markers.See(wiretest.Start, &wire.Marker{Id: id, LifeMs: 1<<32 - 1}, record)
	}
	if now, later := markers.Outgoing(wiretest.Start), markers.Outgoing(wiretest.At(25*time.Hour)); len(now) != 16 || len(later) > 0 {
		t.Errorf("a flood leaves %d markers, and %d a day later", len(now), len(later))
	}
}
