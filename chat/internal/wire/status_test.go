package wire

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/clock"
)

func TestALargeDigestTravelsWholeAndItsFirstPartSuitsTheFirstRelease(t *testing.T) {
	var gappy clock.Spans
	for n := range uint64(20) {
		gappy.Add(2*n+1, 2*n+1)
	}
	whole := &Digest{}
	for author := range uint64(1100) {
		whole.Add(author, gappy[:[]int{1, 3, 20}[author%3]], uint32(author))
	}
	sent, received := (&Status{Digest: whole}).Whole(), &Status{}
	if len(sent.Digest.Authors) != 1024 || slices.ContainsFunc(sent.Digest.Beyond, func(r *Runs) bool { return len(r.Bounds) > 16 || r.Author >= 1024 }) {
		t.Error("the first release would refuse the status")
	}
	if len(sent.Digest.Beyond) != 682 || len(sent.DigestRest.Beyond) != 341+51 {
		t.Errorf("the gaps of %d authors go first, and of %d after", len(sent.Digest.Beyond), len(sent.DigestRest.Beyond))
	}
	data, _ := proto.Marshal(sent)
	if proto.Unmarshal(data, received) != nil || received.Open(nil) != nil {
		t.Fatal("the status is refused")
	}
	for _, author := range whole.Authors {
		if sum, _ := received.Digest.Sum(author); !slices.Equal(received.Digest.Had(author), whole.Had(author)) || sum != uint32(author) {
			t.Fatalf("of author %d it has %v", author, received.Digest.Had(author))
		}
	}
	for author := range uint64(900) {
		whole.Add(2000+author, gappy, 0)
	}
	if (&Status{Digest: whole}).Whole().Open(nil) != nil {
		t.Error("a member with very many gaps makes a status that is refused")
	}
	if (&Status{Digest: &Digest{}}).Whole().DigestRest != nil {
		t.Error("a small digest has a second part")
	}
}

func TestAStatusThatIsUnsafeOrTooLargeIsRefused(t *testing.T) {
	runs := []*Runs{{Bounds: make([]uint64, 2*(MaxNames+1))}}
	for name, spoil := range map[string]func(*Status){
		"no digest": func(s *Status) { s.Digest = nil },
		"unsorted": func(s *Status) {
			s.DigestRest = &Digest{Authors: []uint64{0}, Prefixes: []uint64{1}, Sums: []uint32{1}}
		},
		"no prefix":      func(s *Status) { s.Digest.Prefixes = nil },
		"no sum":         func(s *Status) { s.Digest.Sums = nil },
		"many runs":      func(s *Status) { s.Digest.Beyond = runs },
		"many more runs": func(s *Status) { s.DigestRest = &Digest{Beyond: runs} },
		"much in flight": func(s *Status) { s.InFlight = runs },
		"much lost":      func(s *Status) { s.Lost = slices.Repeat([]*Runs{{}}, MaxNames+1) },
		"many requests":  func(s *Status) { s.FloorRequests = make([]*FloorRequest, 17) },
		"no count":       func(s *Status) { s.Sent = &Sent{Recipients: []uint64{1}} },
		"many recipients": func(s *Status) {
			s.Sent = &Sent{Recipients: make([]uint64, MaxNames+1), Directs: make([]uint64, MaxNames+1)}
		},
		"a huge time": func(s *Status) { s.Lamport = MaxCount + 1 },
		"a long nick": func(s *Status) { s.Nick = strings.Repeat("x", 257) },
		"many authors": func(s *Status) {
			for author := range uint64(MaxNames) {
				s.Digest.Add(2+author, nil, 0)
			}
		},
	} {
		status := &Status{Digest: &Digest{Authors: []uint64{1}, Prefixes: []uint64{1}, Sums: []uint32{1}}}
		sound := status.Open(nil) == nil
		if spoil(status); !sound || status.Open(nil) == nil {
			t.Errorf("%s: it is taken", name)
		}
	}
}

func TestADigestCoversPostsUpToTheFirstThatItLacks(t *testing.T) {
	for _, c := range []struct {
		has, posts []uint64
		want       uint64
	}{
		{[]uint64{1, 9}, nil, 0}, {nil, []uint64{1, 5}, 0}, {[]uint64{1, 3}, []uint64{1, 5}, 3}, {[]uint64{1, 9}, []uint64{1, 5}, 5},
		{[]uint64{3, 4}, []uint64{3, 5}, 4}, {[]uint64{1, 1, 3, 5}, []uint64{1, 1, 3, 5}, 5}, {[]uint64{1, 1}, []uint64{1, 1, 3, 5}, 2},
	} {
		digest := &Digest{}
		if digest.Add(7, Spans(c.has), 0); digest.Covers(7, Spans(c.posts)) != c.want {
			t.Errorf("%v covers %v up to %d", c.has, c.posts, digest.Covers(7, Spans(c.posts)))
		}
	}
}

func TestAShortStatusFitsAnyRecentOneAndNoOther(t *testing.T) {
	random, had := rand.New(rand.NewPCG(1, 1)), make([]clock.Spans, 40)
	var statuses []*Status
	for version := range uint64(200) {
		n := 1 + random.Uint64N(9)
		had[version%40].Add(n, n)
		status := &Status{Digest: &Digest{}, Lost: []*Runs{{Author: version / 50, Bounds: []uint64{1, 1}}}}
		for author, spans := range had {
			if len(spans) > 0 {
				status.Digest.Add(uint64(author), spans, uint32(spans.Len()))
			}
		}
		if statuses = append(statuses, status); version < 10 {
			continue
		}
		short := status.Since(statuses[version-4])
		if len(short.Digest.Authors) > 4 || !errors.Is(proto.CloneOf(short).Open(nil), ErrMissedStatus) {
			t.Fatalf("the short status is %v", short)
		}
		for behind := uint64(1); behind < 10; behind++ {
			got := proto.CloneOf(short)
			err := got.Open(statuses[version-behind])
			if got.Checksum = 0; (err == nil) != proto.Equal(got, status) || (err != nil && behind <= 4) {
				t.Fatalf("version %d, %d behind: %v", version, behind, err)
			}
		}
	}
}

func TestAWholeStatusLosesNoField(t *testing.T) {
	status := &Status{
		Incarnation: 1, Nick: "n", Mode: "m", SealKey: []byte{1}, Lamport: 1, Sent: &Sent{}, Floor: 1, Digest: &Digest{},
		InFlight: []*Runs{{}}, Lost: []*Runs{{}}, FloorRequests: []*FloorRequest{{}}, ReadsShort: true,
	}
	const madeInSending = 2 // the rest of the digest, and the checksum
	if fields := status.ProtoReflect().Descriptor().Fields().Len(); fields != 12+madeInSending || !proto.Equal(status.Whole(), status) {
		t.Errorf("of %d fields, %v are sent", fields, status.Whole())
	}
}

func TestARecipientWithNoCountHasBeenSentNothing(t *testing.T) {
	if sent := (&Sent{Recipients: []uint64{1, 2}, Directs: []uint64{5}}); sent.DirectsTo(1) != 5 || sent.DirectsTo(2) != 0 {
		t.Errorf("the counts are %d and %d", sent.DirectsTo(1), sent.DirectsTo(2))
	}
}
