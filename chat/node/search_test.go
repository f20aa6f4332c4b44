package node

import (
	"context"
	"crypto/rand"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// startAlone returns a node that meets nobody, and the messages that it emits.
func startAlone(t testing.TB, config Config) (*Node, <-chan string) {
	t.Helper()
	config.Nick = "alice"
	n, err := Start(config)
	if err != nil {
		t.Fatal(err)
	}
	messages := make(chan string, 100)
	go func() {
		for batch := range n.Events() {
			for _, event := range batch {
				if event.Message != "" {
					messages <- event.Message
				}
			}
		}
	}()
	t.Cleanup(func() { n.Close() })
	return n, messages
}

func feed(t testing.TB, n *Node, lines ...string) {
	t.Helper()
	if err := n.Feed(t.Context(), lines...); err != nil {
		t.Fatal(err)
	}
}

func TestSearchPagesThroughAllRooms(t *testing.T) {
	n, messages := startAlone(t, Config{Rooms: []string{"a", "b"}, Data: t.TempDir()})
	var want, got []string
	for i := range 25 {
		room := n.Rooms()[i%2]
		if _, err := n.Ask(room, fmt.Sprint("needle ", i), "hay"); err != nil {
			t.Fatal(err)
		}
		want = append(want, fmt.Sprintf("#%s alice:%d  needle %d", room, i/2*2+1, i))
		for start := time.Now(); time.Since(start) == 0; {
			runtime.Gosched() // some clocks are coarse
		}
	}
	feed(t, n, "/search needle in:all", "/search", "/search")
	for _, heading := range []string{`20 found for "needle in:all" so far`, `25 found for "needle in:all"`, "give some words"} {
		lines := strings.Split(<-messages, "\n")
		if !strings.HasPrefix(lines[0], heading) {
			t.Errorf("a page starts with %q, want %q", lines[0], heading)
		}
		for _, line := range slices.Backward(lines[1:]) {
			_, hit, _ := strings.Cut(line, "  ")
			got = slices.Insert(got, 0, hit)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRoomsReopenOnlyOnRequest(t *testing.T) {
	data := t.TempDir()
	run := func(config Config, want string, lines ...string) {
		t.Helper()
		config.Data = data
		n, _ := startAlone(t, config)
		if got := strings.Join(n.Rooms(), " "); got != want {
			t.Errorf("the rooms are %q, want %q", got, want)
		}
		if slices.Contains(n.Rooms(), "club") && !n.View("club").Private {
			t.Error("the private room came back open")
		}
		feed(t, n, lines...)
		n.Close()
	}
	run(Config{Reopen: true}, "lobby", "/join ops", "/private club", "/part lobby")
	run(Config{Rooms: []string{"lobby"}}, "lobby", "/join scripted")
	run(Config{Reopen: true}, "ops club")
	run(Config{Reopen: true, Rooms: []string{"club"}}, "club ops")
	if err := os.WriteFile(filepath.Join(data, "joined"), []byte("[1,"), 0o600); err != nil {
		t.Fatal(err)
	}
	run(Config{Reopen: true}, "lobby")
}

var searchPosts = flag.Int("search-posts", 1_000_000, "the length of the history in BenchmarkSearch")

// BenchmarkSearch reads a whole history for a word that is not there, and compares
// the time from line to delivery meanwhile with that at rest. Posts are stored 256
// together, as after a burst, or each by itself, as in a conversation.
func BenchmarkSearch(b *testing.B) {
	for _, together := range []int{256, 1} {
		b.Run(fmt.Sprint("together=", together), func(b *testing.B) {
			data := b.TempDir()
			fill(b, data, together)
			n, _ := startAlone(b, Config{Rooms: []string{"a"}, Data: data})
			seek := func(ctx context.Context, word string, most int) (found int) {
				for _, err := range n.Search(ctx, "a", chat.Search{Words: []string{word}}) {
					if found++; err != nil || found == most {
						break
					}
				}
				return found
			}
			for b.Loop() {
				if seek(b.Context(), "needle", 1) > 0 {
					b.Fatal("found what is not there")
				}
			}
			start := time.Now()
			seek(b.Context(), "hay", pageOfHits)
			b.ReportMetric(time.Since(start).Seconds()*1000, "ms/first-page")

			atRest := medianDelivery(b, n)
			ctx, stop := context.WithCancel(b.Context())
			defer stop()
			go func() {
				for ctx.Err() == nil {
					seek(ctx, "needle", 1)
				}
			}()
			meanwhile := medianDelivery(b, n)
			b.ReportMetric(meanwhile.Seconds()*1000, "ms/delivery")
			b.ReportMetric(float64(meanwhile)/float64(atRest), "delivery-ratio")
		})
	}
}

func medianDelivery(b *testing.B, n *Node) time.Duration {
	times := make([]time.Duration, 301)
	for i := range times {
		start := time.Now()
		if err := n.Line("a", "more"); err != nil {
			b.Fatal(err)
		}
		times[i] = time.Since(start)
	}
	slices.Sort(times)
	return times[len(times)/2]
}

// gathering is a storage that saves many batches as one, or filling would take hours.
type gathering struct {
	chat.Storage
	batch chat.Batch
}

func (g *gathering) Save(batch chat.Batch) error {
	g.batch.Bundles, g.batch.Shown = append(g.batch.Bundles, batch.Bundles...), append(g.batch.Shown, batch.Shown...)
	if g.batch.State = batch.State; len(g.batch.Shown) < 1000 {
		return nil
	}
	return g.flush()
}

func (g *gathering) flush() error {
	defer func() { g.batch = chat.Batch{} }()
	return g.Storage.Save(g.batch)
}

func fill(b *testing.B, data string, together int) {
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	n, _ := startAlone(b, Config{Rooms: []string{"a"}, Data: data})
	must(n.Close())
	database, err := n.folder.Open(chat.Room{Name: "a"})
	must(err)
	defer database.Close()
	storage := &gathering{Storage: database}
	m, err := chat.New(time.Now(), chat.Config{Room: chat.Room{Name: "a"}, Nick: "alice", Key: n.key, Rand: rand.Reader, Storage: storage})
	must(err)
	for now, i := time.Now(), 1; i <= *searchPosts; i++ {
		must(m.Line(now, fmt.Sprint("Some hay, about as long as a line of chat, number ", i)))
		if i%together == 0 || i == *searchPosts {
			_, err := m.Flush()
			must(err)
		}
	}
	must(storage.flush())
}
