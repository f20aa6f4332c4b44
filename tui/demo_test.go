package tui

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/muesli/termenv"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// script is a Stage with cues and no peers. The action "fail" does so.
type script struct {
	Stage
	cues []Cue
}

func (s *script) Next() (Cue, bool) {
	if len(s.cues) == 0 {
		return Cue{}, false
	}
	return s.cues[0], true
}

func (s *script) Step(context.Context) (err error) {
	if s.cues[0].Action == "fail" {
		err = errors.New("it failed")
	}
	s.cues = s.cues[1:]
	return err
}

func TestCuesAreGroupedIntoSteps(t *testing.T) {
	playback := newPlayback(t.Context(), nil, "")
	playback.begin(&script{cues: []Cue{
		{Caption: "A."}, {Action: "one"}, {}, {},
		{Action: "two"},
		{Caption: "B."},
		{Caption: "C."}, {Action: "three"}, {Caption: "D.", Urgent: true}, {Action: "four", Urgent: true},
		{Action: "fail"},
		{},
	}})
	var steps []string
	for !playback.ended {
		for work := playback.step(); work != nil; {
			work = playback.advance(work().(playbackMsg).what.(cueDone))
		}
		steps = append(steps, fmt.Sprint(playback.caption, " ", playback.action, " ", playback.stepError))
	}
	want := "A. one <nil>|A. two <nil>|B.  <nil>|C. D. four <nil>|C. D. fail it failed|C. D.  <nil>"
	if got := strings.Join(steps, "|"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestTheDemoFitsEverySizeAndNumberOfPeers(t *testing.T) {
	for _, peers := range []int{1, 3, 4, 50} {
		lesson, crowded := Lesson{Title: strings.Repeat("題 ", 50)}, stageUpdate{views: map[string]chat.View{}}
		for i := range peers {
			peer, post := fmt.Sprint("peer", i), numbered(1)
			post.At, post.Text, post.Violation, post.Missing = peer, strings.Repeat("長い 🎉", 20), ordering.CausalViolation, []string{"bob:1"}
			lesson.Peers = append(lesson.Peers, peer)
			crowded.batches = append(crowded.batches, []PeerEvent{{peer, post}})
			crowded.views[peer] = chat.View{
				Mode: ordering.Piggyback, Waiting: []chat.Event{post, post}, WaitingCount: 2,
				Members: []chat.MemberView{{Name: peer, Self: true, Floor: chat.FloorGranted}, {Name: "bob", InFlight: 1}},
			}
		}
		d := newDemo(t.Context(), paint.NewTheme(termenv.TrueColor, true), lesson)
		d.Init()
		d.playback.begin(&script{})
		d.playback.record(crowded)
		d.playback.caption = strings.Repeat("a long caption ", 40)
		for _, size := range [][2]int{{200, 60}, {40, 10}, {60, 15}, {80, 24}, {121, 37}} {
			d.Update(tea.WindowSizeMsg{Width: size[0], Height: size[1]})
			for _, key := range []tea.KeyMsg{{Type: tea.KeyRight}, {Type: tea.KeyRunes, Runes: []rune("d")}, {Type: tea.KeyTab}, {Type: tea.KeyShiftTab}, {Type: tea.KeyEsc}} {
				d.Update(key)
				if screen := emulate(t, d.View(), size[0], size[1]); !strings.Contains(screen, "▸piggyback◂") {
					t.Fatalf("the mode is not shown:\n%s", screen)
				}
			}
		}
	}
}
