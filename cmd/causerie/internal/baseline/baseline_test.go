package baseline

import (
	"testing"
	"time"
)

func TestBurstReachesEveryOtherHost(t *testing.T) {
	const hosts, each = 3, 200
	type delivery struct{ at, from, number int }
	deliveries := make(chan delivery, hosts*hosts*each)
	network, err := Start(t.Context(), hosts, func(i int, data []byte) {
		deliveries <- delivery{i, int(data[0]), int(data[1])}
	})
	if err != nil {
		t.Fatal(err)
	}
	defer network.Close()
	for i := range hosts * each {
		if err := network.Publish(i%hosts, []byte{byte(i % hosts), byte(i / hosts)}); err != nil {
			t.Fatal(err)
		}
	}
	seen := map[delivery]bool{}
	for len(seen) < hosts*(hosts-1)*each {
		select {
		case d := <-deliveries:
			if d.at == d.from || seen[d] {
				t.Fatalf("%+v is an echo or a duplicate", d)
			}
			seen[d] = true
		case <-time.After(time.Minute):
			t.Fatalf("only %d deliveries", len(seen))
		}
	}
}
