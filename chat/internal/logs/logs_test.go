package logs

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
)

const alice, bob = wiretest.Author(1), wiretest.Author(2)

// disk is logs with a storage that counts its reads.
type disk struct {
	*Logs
	records []Record
	reads   int
}

func newDisk() *disk {
	d := &disk{}
	d.Logs = New(wiretest.Room, d.read, nil)
	return d
}

func (d *disk) read(author, last, hash uint64, limit int) (found []Record, _ error) {
	d.reads++
	for _, r := range d.records {
		if r.Author == author && (r.Last > last || r.Last == last && r.Hash >= hash) && len(found) < limit {
			found = append(found, r)
		}
	}
	return found, nil
}

func (d *disk) receive(posts ...*wire.Post) {
	d.Store(posts[0].Bundle)
	for _, p := range posts {
		d.Add(p)
	}
}

func (d *disk) changes() Changes {
	changes, _ := d.Changes()
	return changes
}

// restart saves, and starts again from what was saved.
func (d *disk) restart() {
	d.records = append(d.records, d.changes().Bundles...)
	slices.SortFunc(d.records, func(a, b Record) int { return cmp.Or(cmp.Compare(a.Last, b.Last), cmp.Compare(a.Hash, b.Hash)) })
	stored := []*wire.Author{{Id: 7}}
	for _, id := range d.Authors() {
		stored = append(stored, &wire.Author{Id: id})
		d.Of(id).Record(stored[len(stored)-1])
	}
	d.Logs = New(wiretest.Room, d.read, stored)
}

func (d *disk) versions(t *testing.T, seq uint64) (count int) {
	for _, err := range d.Versions(alice.ID(), seq) {
		if count++; err != nil {
			t.Fatal(err)
		}
	}
	return count
}

func TestADigestShowsGapsAndOutlastsARestart(t *testing.T) {
	d, posts := newDisk(), alice.Posts(1, "a", "b")
	d.receive(posts...)
	d.receive(alice.Posts(5, "e")...)
	d.MarkDone(posts[0])
	before := d.Digest()
	d.restart()
	if got := wire.Bounds(d.Digest().Had(alice.ID())); !proto.Equal(d.Digest(), before) || !slices.Equal(got, []uint64{1, 2, 5, 5}) || len(d.Authors()) != 1 {
		t.Errorf("the digest has %v", got)
	}
	if log := d.Of(alice.ID()); log.Top() != 5 || !slices.Equal(wire.Bounds(log.Waiting()), []uint64{2, 2, 5, 5}) || log.Forked || d.Of(bob.ID()).Top() != 0 {
		t.Errorf("the log is %+v", log)
	}
}

func TestTheFirstWaitingPostIsTheLowestOrElseTheNext(t *testing.T) {
	log := Log{Had: wire.Spans([]uint64{1, 3, 7, 7}), Done: wire.Spans([]uint64{1, 1})}
	if first := log.FirstWaiting(); first != 2 {
		t.Errorf("the first is %d", first)
	}
	if log.Done = log.Had; log.FirstWaiting() != 8 {
		t.Errorf("with none waiting, the first is %d", log.FirstWaiting())
	}
}

func TestTheStorageIsAskedOnlyAboutOldBundles(t *testing.T) {
	d, old, other := newDisk(), alice.Posts(1, "a")[0], alice.Posts(1, "other version")[0]
	d.receive(old)
	stored := func(p *wire.Post) bool {
		found, _ := d.Stored(p.Bundle)
		return found
	}
	if !stored(old) || stored(alice.Posts(2, "new")[0]) || d.reads > 0 {
		t.Errorf("%d reads for an unsaved bundle and a new one", d.reads)
	}
	if d.restart(); stored(other) || !stored(old) || !stored(old) || d.reads != 2 {
		t.Errorf("%d reads for two old bundles", d.reads)
	}
	for n := range uint64(3000) {
		d.Store(&wire.Bundle{Body: &wire.Body{First: n + 2, Entries: []*wire.Entry{{}}}, Signed: &wire.Signed{}, Hash: wire.Hash{byte(n), byte(n >> 8)}})
		d.changes()
	}
	if remembered := len(d.recent) + len(d.older); remembered > 2050 {
		t.Errorf("%d hashes are remembered", remembered)
	}
}

func TestAForkIsNoticedEvenInABundleThatIsHalfReceived(t *testing.T) {
	d, first, second := newDisk(), alice.Posts(1, "a1", "a2", "a3"), alice.Posts(2, "b2")
	d.receive(first[0])
	d.receive(alice.Posts(4, "a4")...)
	d.restart()
	sum := d.Of(alice.ID()).Sum
	if taken := d.Store(second[0].Bundle); len(taken) > 0 || !d.Of(alice.ID()).Forked || d.Of(alice.ID()).Sum == sum {
		t.Errorf("taken: %v, in %+v", taken, d.Of(alice.ID()))
	}
	if d.versions(t, 1) != 1 || d.versions(t, 2) != 2 || d.versions(t, 9) != 0 {
		t.Error("the versions are miscounted before the save")
	}
	if d.restart(); d.versions(t, 2) != 2 || !d.Of(alice.ID()).Forked {
		t.Error("the fork did not outlast a restart")
	}
	if taken := d.Store(alice.Posts(1, "c1", "c2")[0].Bundle); !slices.Equal(wire.Bounds(taken), []uint64{1, 1}) {
		t.Errorf("taken: %v", taken)
	}
}

func TestALoopOverTheVersionsMayStopEarly(t *testing.T) {
	d := newDisk()
	d.receive(alice.Posts(1, "first")...)
	d.receive(alice.Posts(1, "second")...)
	for _, state := range []string{"unsaved", "saved"} {
		calls := 0
		if d.Versions(alice.ID(), 1)(func(*wire.Bundle, error) bool { calls++; return false }); calls != 1 {
			t.Errorf("%s: it is given %d versions", state, calls)
		}
		d.restart()
	}
}

func TestOnlyOwnBundlesMustBeDurable(t *testing.T) {
	d := newDisk()
	d.receive(bob.Posts(1, "b1", "b2")...)
	if changes := d.changes(); changes.Own || len(changes.Authors) != 1 || len(changes.Bundles) != 1 {
		t.Errorf("another's bundle changes %+v", changes)
	}
	if d.Add(&wire.Post{Author: alice.ID(), Seq: 1}); !d.Of(alice.ID()).Unsigned {
		t.Error("an unsigned post is taken to be in the sum")
	}
	if d.StoreOwn(alice.Posts(1, "a1")[0].Bundle); !d.changes().Own || d.Of(alice.ID()).Unsigned || len(d.changes().Authors) > 0 {
		t.Error("an own bundle is not reported, or is reported twice")
	}
}

func TestGapsAreBounded(t *testing.T) {
	var log Log
	for n := uint64(1); n <= 1024; n++ {
		if !log.HasRoomFor(10 * n) {
			t.Fatalf("no room for gap %d", n)
		}
		log.Had.Add(10*n, 10*n)
	}
	if log.HasRoomFor(15) || log.HasRoomFor(99999) || !log.HasRoomFor(1) || !log.HasRoomFor(19) || !log.HasRoomFor(21) {
		t.Error("only the first post, and one beside another, may get in")
	}
}

func TestAPageHoldsWhatIsWantedInLamportOrderWithinItsLimits(t *testing.T) {
	d := newDisk()
	for n := uint64(1); n <= 20; n++ {
		d.receive(alice.Posts(2*n-1, "a", strings.Repeat("a", 40_000))...)
		d.receive(bob.Posts(2*n, "b")...)
	}
	d.restart()
	firsts := func(budget uint32, wants ...*wire.Runs) (got []uint64) {
		page, _ := d.Page(&wire.Fetch{Wants: wants, Budget: budget})
		bundles, err := page.Open(wiretest.Room, wire.NoBases)
		if err != nil {
			t.Fatal(err)
		}
		for _, b := range bundles {
			got = append(got, b.First)
		}
		return got
	}
	some := []*wire.Runs{{Author: alice.ID(), Bounds: []uint64{2, 3, 9, 9}}, {Author: bob.ID(), Bounds: []uint64{4, 6}}, {Author: 7, Bounds: []uint64{1, 9}}}
	if got := firsts(1<<20, append(some, some[0], &wire.Runs{Author: bob.ID()})...); !slices.Equal(got, []uint64{1, 3, 4, 6, 9}) {
		t.Errorf("the page has the bundles from %v", got)
	}
	all := &wire.Runs{Author: alice.ID(), Bounds: []uint64{1, 99}}
	if small, huge := firsts(1, all), firsts(1<<30, all); len(small) != 1 || len(huge) != 14 {
		t.Errorf("pages of %d and %d bundles", len(small), len(huge))
	}
}

func TestAPageOfSmallBundlesStopsAtTheNumberThatAReaderTakes(t *testing.T) {
	for posts, want := range map[uint64]int{1: wire.MaxPageBundles, 8: wire.MaxPageEntries / (8 * 16)} {
		// No signature is checked on the way out, so one record can stand for all.
		body, _ := proto.Marshal(&wire.Body{First: 1, Entries: slices.Repeat([]*wire.Entry{{}}, int(posts))})
		data, _ := proto.Marshal(&wire.Signed{Body: body})
		read := func(author, _, _ uint64, limit int) ([]Record, error) {
			return slices.Repeat([]Record{{Author: author, Last: posts, Data: data}}, limit), nil
		}
		l := New(wiretest.Room, read, []*wire.Author{{Id: 1, Had: []uint64{1, posts}}})
		page, err := l.Page(&wire.Fetch{Wants: []*wire.Runs{{Author: 1, Bounds: []uint64{1, posts}}}, Budget: 1 << 20})
		if len(page.GetBundles()) != want {
			t.Errorf("%d bundles of %d posts, want %d: %v", len(page.GetBundles()), posts, want, err)
		}
	}
}

func TestAWantWithNoRunsOrOfAStrangerCostsNoRead(t *testing.T) {
	d := newDisk()
	d.receive(alice.Posts(1, "a")...)
	d.restart()
	page, err := d.Page(&wire.Fetch{Wants: []*wire.Runs{{Author: alice.ID()}, {Author: bob.ID(), Bounds: []uint64{1, 9}}}, Budget: 99})
	if err != nil || len(page.Bundles) > 0 || d.reads > 0 {
		t.Errorf("%d reads give %v: %v", d.reads, page, err)
	}
}

func TestABaseIsFoundOnlyByItsVeryName(t *testing.T) {
	d, b := newDisk(), alice.Posts(2, "a")
	d.receive(b...)
	d.restart()
	right := b[0].Bundle.Ref()
	for _, ref := range []*wire.Ref{{Last: 1, Hash: right.Hash}, {Last: 2, Hash: right.Hash - 1}, {Last: wire.MaxCount + 1}, right} {
		ref.Author = alice.ID()
		if _, found := d.Base(ref); found != (ref == right) {
			t.Errorf("%v is found: %t", ref, found)
		}
	}
	if d.reads != 3 {
		t.Errorf("%d reads, though a storage cannot hold the largest number", d.reads)
	}
}

func TestAForkIsRememberedAndOnlyItsVersionsAreListed(t *testing.T) {
	d := newDisk()
	d.receive(alice.Posts(1, "first")...)
	d.receive(alice.Posts(1, "second")...)
	d.receive(bob.Posts(1, "another author's")...)
	d.receive(alice.Posts(2, "next")...)
	for _, seq := range []uint64{300, 301, 302} {
		d.receive(alice.Posts(seq, "far off")...)
	}
	if !d.Of(alice.ID()).Forked || d.versions(t, 1) != 2 {
		t.Errorf("%d versions in %+v", d.versions(t, 1), d.Of(alice.ID()))
	}
	d.restart()
	if d.reads = 0; d.versions(t, 1) != 2 || d.reads != 4 {
		t.Errorf("%d reads, for two versions and two bundles after them", d.reads)
	}
}

func TestAPageOfAForkedLogHasEveryVersionThatIsWanted(t *testing.T) {
	d := newDisk()
	d.receive(alice.Posts(3, "short")...)
	d.receive(alice.Posts(1, "a", "long", "other", "version")...)
	d.restart()
	for _, c := range []struct{ wanted, firsts []uint64 }{
		{[]uint64{1, 1}, []uint64{1}},
		{[]uint64{1, 1, 3, 3}, []uint64{3, 1}},
	} {
		page, _ := d.Page(&wire.Fetch{Wants: []*wire.Runs{{Author: alice.ID(), Bounds: c.wanted}}, Budget: 1 << 20})
		bundles, _ := page.Open(wiretest.Room, wire.NoBases)
		if !slices.EqualFunc(bundles, c.firsts, func(b *wire.Bundle, first uint64) bool { return b.First == first }) {
			t.Errorf("%v gives %d bundles, want those from %v", c.wanted, len(bundles), c.firsts)
		}
	}
}

func TestDamageIsReported(t *testing.T) {
	d := newDisk()
	d.receive(alice.Posts(1, "a")...)
	d.restart()
	d.records[0].Hash++
	if _, err := d.Next(alice.ID(), 1, 0); !errors.Is(err, ErrDamaged) {
		t.Errorf("a wrong hash gives %v", err)
	}
	d.records[0].Data, _ = proto.Marshal(&wire.Signed{Body: alice.Posts(1, "a")[0].Bundle.Signed.Body, Authors: []uint64{1}})
	if _, err := d.Page(&wire.Fetch{Wants: []*wire.Runs{{Author: alice.ID(), Bounds: []uint64{1, 1}}}, Budget: 99}); !errors.Is(err, ErrDamaged) {
		t.Errorf("an author with no count gives %v", err)
	}
	d.records[0].Data = []byte("junk")
	if _, err := d.Page(&wire.Fetch{Wants: []*wire.Runs{{Author: alice.ID(), Bounds: []uint64{1, 1}}}, Budget: 99}); !errors.Is(err, ErrDamaged) {
		t.Errorf("junk gives %v", err)
	}
	failed := false
	for _, err := range d.Versions(alice.ID(), 1) {
		failed = errors.Is(err, ErrDamaged)
	}
	if !failed {
		t.Error("junk is taken for no version")
	}
}

func TestLargeStampsAreStoredShortAndServedAsEachPeerReadsThem(t *testing.T) {
	d, whole := newDisk(), 0
	var vector clock.Vector
	var bundles []*wire.Bundle
	for n := range uint64(200) {
		p := alice.Posts(n+1, "post")[0]
		vector.Set(int(n)+2, 1)
		p.Broadcasts.Merge(vector)
		d.receive(alice.Sign(p)...)
		bundles, whole = append(bundles, p.Bundle), whole+proto.Size(p.Bundle.Signed)
	}
	d.restart()
	stored := 0
	for _, record := range d.records {
		stored += len(record.Data)
	}
	last, err := d.Next(alice.ID(), 142, 0)
	if err != nil || last.Hash != bundles[141].Hash || d.reads > 9 || stored > whole/4 {
		t.Fatalf("%d bytes are stored of %d, and one takes %d reads: %v", stored, whole, d.reads, err)
	}
	wants := []*wire.Runs{{Author: alice.ID(), Bounds: []uint64{101, 200}}}
	for _, fetch := range []*wire.Fetch{{}, {Short: true}, {Short: true, Base: bundles[99].Ref()}, {Short: true, Base: &wire.Ref{Author: alice.ID(), Last: 1}}} {
		fetch.Wants, fetch.Budget = wants, 1<<20
		page, _ := d.Page(fetch)
		first, second := page.Bundles[0].Diff != nil, page.Bundles[1].Diff != nil
		got, err := page.Open(wiretest.Room, d.Base)
		if err != nil || len(got) != 100 || got[99].Hash != bundles[199].Hash || second != fetch.Short || first != (fetch.Base.GetLast() == 100) {
			t.Errorf("%v gives %d bundles: %v", fetch.Base, len(got), err)
		}
	}
	if cached := len(d.bases.recent) + len(d.bases.older); cached > 128 {
		t.Errorf("%d stamps are at hand", cached)
	}

	// A record that is its own base must not be followed for ever.
	d.records[0].Data, _ = proto.Marshal(&wire.Signed{Body: bundles[0].Signed.Body, Diff: &wire.Diff{Base: bundles[0].Ref()}})
	if _, err := d.Next(alice.ID(), 1, 0); !errors.Is(err, ErrDamaged) {
		t.Errorf("a loop gives %v", err)
	}
}
