package sim_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/p2p/sim"
)

var noon = time.Date(2000, 1, 1, 12, 0, 0, 0, time.UTC)

func Example() {
	network := sim.New[string](1, noon)
	network.Conditions.Delay = time.Minute
	network.Send(0, 1, "by post")
	network.Conditions.Delay = time.Second
	network.Send(0, 1, "by wire")
	for {
		event, ok := network.Next(noon.Add(time.Hour))
		if !ok {
			break
		}
		fmt.Println(network.Now().Format(time.TimeOnly), event.Packet)
	}
	// Output:
	// 12:00:01 by wire
	// 12:01:00 by post
}

// carry sends the numbers below count at noon and returns them as they arrive.
func carry(seed uint64, conditions sim.Conditions, count int) (packets []int, times []time.Duration) {
	network := sim.New[int](seed, noon)
	network.Conditions = conditions
	for i := range count {
		network.Send(0, 1, i)
	}
	for {
		event, ok := network.Next(noon.Add(time.Hour))
		if !ok {
			return packets, times
		}
		packets, times = append(packets, event.Packet), append(times, network.Now().Sub(noon))
	}
}

func TestWithoutJitterOrderIsKept(t *testing.T) {
	if packets, _ := carry(1, sim.Conditions{Delay: time.Second}, 500); len(packets) != 500 || !slices.IsSorted(packets) {
		t.Errorf("got %v", packets)
	}
}

func TestJitterGoesBothWaysAndReorders(t *testing.T) {
	packets, times := carry(1, sim.Conditions{Delay: 50 * time.Millisecond, Jitter: 20 * time.Millisecond}, 2000)
	if slices.IsSorted(packets) || !slices.IsSorted(times) {
		t.Error("want packets out of order and time running forwards")
	}
	if first, last := times[0].Milliseconds(), times[len(times)-1].Milliseconds(); first != 30 || last != 69 {
		t.Errorf("arrivals from %d to %d ms, want 30 to just under 70", first, last)
	}
	if _, times := carry(1, sim.Conditions{Jitter: time.Second}, 100); times[0] != 0 {
		t.Errorf("the first packet took %v, want no time", times[0])
	}
}

func TestLossAndDuplicationKeepTheirRates(t *testing.T) {
	packets, _ := carry(1, sim.Conditions{Loss: 0.2, Dup: 0.5}, 10000)
	copies, distinct := len(packets), len(slices.Compact(packets))
	if distinct < 7800 || distinct > 8200 || copies < 11600 || copies > 12400 {
		t.Errorf("%d packets in %d copies, want about 8000 in 12000", distinct, copies)
	}
}

func TestTheSeedDecidesEverything(t *testing.T) {
	conditions := sim.Conditions{Jitter: time.Second, Loss: 0.1, Dup: 0.1}
	first, _ := carry(7, conditions, 100)
	again, _ := carry(7, conditions, 100)
	other, _ := carry(8, conditions, 100)
	if !slices.Equal(first, again) || slices.Equal(first, other) {
		t.Errorf("seed 7: %v\nseed 7: %v\nseed 8: %v", first, again, other)
	}
}

func TestOnlyTheLatestAlarmRings(t *testing.T) {
	network := sim.New[int](1, noon)
	for _, seconds := range []time.Duration{1, 5, 3} {
		network.SetAlarm(4, noon.Add(seconds*time.Second))
	}
	limit := noon.Add(time.Minute)
	if event, ok := network.Next(limit); !ok || !event.Alarm || event.Node != 4 || network.Now().Sub(noon) != 3*time.Second {
		t.Errorf("got %+v at %v, want node 4's alarm after 3s", event, network.Now())
	}
	if event, ok := network.Next(limit); ok || !network.Now().Equal(limit) {
		t.Errorf("got %+v at %v, want silence up to the limit", event, network.Now())
	}
}
