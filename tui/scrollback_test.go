package tui

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/chat"
)

// archive is a session with any number of numbered posts, made on demand.
type archive struct {
	*testSession
	posts uint64
}

func numbered(n uint64) chat.Event {
	return chat.Event{
		Kind: chat.EventDeliver, At: "carol", Room: "lobby", Time: time.Unix(1e9, 0), ID: fmt.Sprint("a.", n), Ref: fmt.Sprint("alice:", n),
		From: "alice", Text: fmt.Sprintf("post %d.", n), Vector: chat.Counts{{Name: "alice", N: n}}, Position: n,
	}
}

func (a *archive) History(_ string, before uint64, limit int) (page []chat.Event, _ error) {
	if before == 0 || before > a.posts {
		before = a.posts + 1
	}
	for n := before - min(uint64(limit), before-1); n < before; n++ {
		page = append(page, numbered(n))
	}
	return page, nil
}

func (a *archive) burst(n int) []chat.Event {
	var events []chat.Event
	for range n {
		a.posts++
		receipt := numbered(a.posts)
		receipt.Kind = chat.EventReceive
		events = append(events, receipt, numbered(a.posts))
	}
	return events
}

func openArchive(t testing.TB, posts uint64, width, height int) (*user, *archive) {
	u := newUser(t, width, height, "alice")
	u.refresh()
	clear(u.marks)
	a := &archive{u.testSession, posts}
	u.open(a, width, height)
	return u, a
}

var postNumber = regexp.MustCompile(`post (\d+)\.`)

// shown returns the first and last posts on the screen, which must be a run.
func (u *user) shown() (first, last int) {
	u.t.Helper()
	for _, match := range postNumber.FindAllStringSubmatch(ansi.Strip(u.screen.View()), -1) {
		n, _ := strconv.Atoi(match[1])
		if first == 0 {
			first = n
		} else if n != last+1 {
			u.t.Fatalf("post %d follows post %d:\n%s", n, last, u.look())
		}
		last = n
	}
	if log := &u.screen.room.log; len(log.recent) > recentSize || len(log.window) > windowSize || len(log.byID) > recentSize {
		u.t.Fatalf("%d recent entries and a window of %d", len(log.recent), len(log.window))
	}
	return first, last
}

// turn presses a paging key, and checks that the screen skipped no post.
func (u *user) turn(key tea.KeyType) (first, last int) {
	u.t.Helper()
	wasFirst, wasLast := u.shown()
	u.send(tea.KeyMsg{Type: key})
	if first, last = u.shown(); last < wasFirst-1 || first > wasLast+1 {
		u.t.Fatalf("the screen went from posts %d-%d to %d-%d", wasFirst, wasLast, first, last)
	}
	return first, last
}

func TestScrollbackReachesAllHistoryInBoundedMemory(t *testing.T) {
	const posts = 3000
	u, a := openArchive(t, posts, 60, 200)
	for presses, first := 0, 0; first != 1; presses++ {
		if first, _ = u.turn(tea.KeyPgUp); presses > posts/100 {
			t.Fatalf("stuck at post %d", first)
		}
	}
	u.events <- a.burst(1500)
	u.sees("1500 new below", "post 1.")
	for presses := 0; u.screen.room.log.window != nil; presses++ {
		if _, last := u.turn(tea.KeyPgDown); presses > posts/10 {
			t.Fatalf("stuck at post %d", last)
		}
	}
	u.sees("Conversation", "post 4500.")
}

func TestScrollingAtRandomDuringBurstsSkipsNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	u, a := openArchive(t, 1200, 60, 40)
	for range 30 {
		key := []tea.KeyType{tea.KeyPgUp, tea.KeyPgDown}[random.IntN(2)]
		for range random.IntN(20) {
			u.turn(key)
		}
		before, _ := u.shown()
		u.events <- append(a.burst(random.IntN(700)), chat.Event{Kind: chat.EventInfo, Room: "lobby", Time: time.Unix(1e9, 0), Message: "notice"})
		u.refresh()
		if after, _ := u.shown(); u.screen.room.log.window != nil && after != before {
			t.Fatalf("a burst moved the reader from post %d to %d", before, after)
		}
	}
}

func TestAPostInBothHistoryAndEventsIsShownOnce(t *testing.T) {
	u, a := openArchive(t, 3, 80, 24)
	u.events <- append([]chat.Event{numbered(3)}, a.burst(1)...)
	u.refresh()
	if first, last := u.shown(); first != 1 || last != 4 {
		t.Errorf("posts %d to %d are shown", first, last)
	}
}

// BenchmarkFrame draws a frame of a conversation after a short and a long
// history: for a key, and for the 500 posts that a burst brings between frames.
func BenchmarkFrame(b *testing.B) {
	for _, history := range []int{100, 100_000} {
		start := func(b *testing.B) (*screen, func(posts int) update) {
			u, a := openArchive(b, 0, 120, 40)
			arrive := func(posts int) update {
				return update{query: u.screen.query(), open: true, rooms: a.Rooms(), view: a.View("lobby"), batches: [][]chat.Event{a.burst(posts)}}
			}
			u.screen.Update(arrive(history))
			return u.screen, arrive
		}
		b.Run(fmt.Sprintf("key/history=%d", history), func(b *testing.B) {
			s, _ := start(b)
			for b.Loop() {
				s.Update(tea.KeyMsg{Type: tea.KeyLeft})
			}
		})
		b.Run(fmt.Sprintf("burst/history=%d", history), func(b *testing.B) {
			s, arrive := start(b)
			burst, log := arrive(500), s.room.log
			for b.Loop() {
				b.StopTimer()
				s.room.log = scrollback{recent: slices.Clone(log.recent), byID: maps.Clone(log.byID), last: log.last}
				b.StartTimer()
				s.Update(burst)
			}
		})
	}
}
