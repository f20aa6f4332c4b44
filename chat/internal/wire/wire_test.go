package wire_test

import (
	"crypto/ed25519"
	"crypto/rand"
	mathrand "math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

var (
	key  = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	room wire.RoomID
)

// writer makes the log of the author at site 0, among some others.
type writer struct {
	t        testing.TB
	ids      []wire.AuthorID
	last     wire.Post
	previous []byte
}

func newWriter(t testing.TB, authors int) *writer {
	w := &writer{t: t, ids: []wire.AuthorID{wire.IDOf(key.Public().(ed25519.PublicKey), 0)}}
	for site := 1; site < authors; site++ {
		w.ids = append(w.ids, wire.IDOf(nil, uint64(site)))
		w.last.Broadcasts.Set(site, 1_000_000)
	}
	return w
}

// next returns a post written after hearing from some sites.
func (w *writer) next(to []int, heard ...int) *wire.Post {
	p := w.last
	p.Seq, p.Lamport, p.Written, p.To = p.Seq+1, p.Lamport+1, time.UnixMilli(int64(p.Seq%3)*1000).UTC(), to
	p.Broadcasts, p.Content, p.Sealed = p.Broadcasts.Clone(), &wire.Content{Text: "x"}, nil
	for _, site := range heard {
		p.Broadcasts.Tick(site)
	}
	for _, site := range to {
		p.Directs, p.Content, p.Sealed = p.Directs.Ticked(0, site), nil, &wire.Sealed{Keys: make([][]byte, len(to)+1)}
	}
	if len(to) == 0 {
		p.Broadcasts.Tick(0)
	}
	w.last = p
	return &p
}

func (w *writer) sign(posts ...*wire.Post) *wire.Bundle {
	b, err := wire.Sign(room, key, &wire.Body{Previous: w.previous}, posts, func(site int) wire.AuthorID { return w.ids[site] })
	if err != nil {
		w.t.Fatal(err)
	}
	w.previous = b.Hash[:]
	return b
}

func (w *writer) page(bundles int) *wire.Page {
	page := &wire.Page{}
	var previous wire.Head
	for i := range bundles {
		b := w.sign(w.next(nil, 1+i%(len(w.ids)-1)))
		page.Bundles, previous = append(page.Bundles, wire.Shorten(b.Signed, b.Head(), previous, nil)), b.Head()
	}
	return proto.CloneOf(page)
}

func TestStampsSurviveTheWire(t *testing.T) {
	for seed := range uint64(200) {
		random, w := mathrand.New(mathrand.NewPCG(seed, 0)), newWriter(t, 5)
		for range 3 {
			var posts []*wire.Post
			for range 1 + random.IntN(6) {
				var to []int
				if random.IntN(3) == 0 {
					to = []int{1 + random.IntN(2), 3 + random.IntN(2)}[:1+random.IntN(2)]
					w.last.Directs = w.last.Directs.Merged(clock.Sparse{{From: 2, To: 1, Count: w.last.Seq + 1}})
				}
				posts = append(posts, w.next(to, 1+random.IntN(4)))
			}
			signed := w.sign(posts...)
			b, err := wire.Open(room, proto.CloneOf(signed.Signed))
			if err != nil || b.Verify() != nil || b.Hash != signed.Hash {
				t.Fatalf("seed %d: %v", seed, err)
			}
			var sites []int
			for _, id := range b.Signed.Authors {
				sites = append(sites, slices.Index(w.ids, id))
			}
			for i, got := range b.Posts(sites) {
				if want := posts[i]; !reflect.DeepEqual(got.Post, want.Post) || got.Seq != want.Seq || !got.Written.Equal(want.Written) {
					t.Fatalf("seed %d: got %+v, want %+v", seed, got, want)
				}
			}
		}
	}
}

func TestStampSizeAmong64Authors(t *testing.T) {
	size := func(authors int) (lone, bundled, paged float64) {
		w := newWriter(t, authors)
		lone = float64(proto.Size(w.sign(w.next(nil)).Signed))
		var posts []*wire.Post
		for range 101 {
			posts = append(posts, w.next(nil, 1))
		}
		bundled = (float64(proto.Size(w.sign(posts...).Signed)) - lone) / 100
		return lone, bundled, (float64(proto.Size(w.page(101))) - lone) / 100
	}
	lone2, bundled2, paged2 := size(2)
	lone, bundled, paged := size(64)
	perAuthor := (lone - lone2) / 62
	t.Logf("%.1f bytes an author on a lone post; a further post takes %.0f in a bundle and %.0f in a page", perAuthor, bundled, paged)
	if perAuthor > 12 || bundled > bundled2+1 || paged > paged2+1 {
		t.Errorf("with 2 authors a further post takes %.0f and %.0f", bundled2, paged2)
	}
}

func TestAPageWithAnyBundleAlteredIsRefused(t *testing.T) {
	const length = 5
	if bundles, err := newWriter(t, 8).page(length).Open(room, wire.NoBases); err != nil || len(bundles) != length {
		t.Fatalf("an honest page gave %d bundles: %v", len(bundles), err)
	}
	for i := range length {
		for name, alter := range map[string]func(*wire.Signed){
			"text":      func(s *wire.Signed) { s.Body[len(s.Body)-1] = 'y' },
			"signature": func(s *wire.Signed) { s.Signature[0]++ },
			"stamp": func(s *wire.Signed) {
				numbers := slices.MaxFunc([][]uint64{s.Counts, s.GetDiff().GetChanged()}, slices.Compare)
				numbers[len(numbers)-1]--
			},
		} {
			page := newWriter(t, 8).page(length)
			alter(page.Bundles[i])
			if _, err := page.Open(room, wire.NoBases); err == nil {
				t.Errorf("the %s of bundle %d was altered unnoticed", name, i)
			}
		}
	}
}

func TestASealedMessageOpensOnlyForItsRecipientAndItsPost(t *testing.T) {
	recipient, _ := wire.NewOpener(key)
	_, otherKey, _ := ed25519.GenerateKey(nil)
	other, _ := wire.NewOpener(otherKey)
	sealed, err := wire.Seal(&wire.Content{Text: "psst"}, 1, 2, [][]byte{recipient.SealKey()}, rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	if content, err := recipient.Open(sealed, 0, 1, 2); err != nil || content.Text != "psst" {
		t.Errorf("the recipient got %v, %v", content, err)
	}
	if _, err := other.Open(sealed, 0, 1, 2); err == nil {
		t.Error("someone else could open it")
	}
	if _, err := recipient.Open(sealed, 0, 9, 2); err == nil {
		t.Error("it opens as another author's post")
	}
}

// FuzzOpen goes behind the signature, as an author who signs nonsense does.
func FuzzOpen(f *testing.F) {
	w := newWriter(f, 3)
	for _, b := range []*wire.Bundle{w.sign(w.next(nil, 1), w.next([]int{1, 2}, 2)), w.sign(w.next(nil))} {
		data, _ := proto.Marshal(b.Signed)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		signed := &wire.Signed{}
		if proto.Unmarshal(data, signed) != nil {
			return
		}
		b, err := wire.Open(room, signed)
		if err != nil {
			return
		}
		sites := make([]int, len(signed.Authors))
		for i := range sites {
			sites[i] = i
		}
		var lamport clock.Lamport
		for _, p := range b.Posts(sites) {
			if p.Lamport <= lamport || p.ID(p.From).N == 0 || (p.Content == nil) == (p.Sealed == nil) {
				t.Errorf("accepted %+v", p)
			}
			lamport = p.Lamport
		}
	})
}

func FuzzPage(f *testing.F) {
	data, _ := proto.Marshal(newWriter(f, 8).page(3))
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		page := &wire.Page{}
		if proto.Unmarshal(data, page) != nil {
			return
		}
		if bundles, err := page.Open(room, wire.NoBases); err == nil && slices.ContainsFunc(bundles, func(b *wire.Bundle) bool { return b.Verify() != nil }) {
			t.Error("accepted a bundle whose signature is wrong")
		}
	})
}
