package bench

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/causerie-chat/causerie/chat/node"
)

// firstNick is the first peer of any company, so one can start on a history written beforehand.
const firstNick = "p0"

func catchUp(t *trial) error {
	for _, style := range []struct {
		name  string
		batch int
	}{{"posts signed one by one", 1}, {"posts signed in bundles", 256}} {
		if err := t.catchUp(style.name, style.batch); err != nil {
			return err
		}
	}
	return nil
}

// catchUp has four authors write a history to a keeper and leave. A newcomer
// then fetches it from the keeper's disk to its own.
func (t *trial) catchUp(name string, batch int) (err error) {
	const authors = 4
	each := t.scaled(100_000, authors) / authors
	var delivered [1 + authors + 1]atomic.Int64
	g := &members{company: company{trial: t, hear: func(peer int, _ string) { delivered[peer].Add(1) }}}
	defer func() { err = errors.Join(err, g.close()) }()
	has := func(peer, count int) error {
		return t.until(func() bool { return int(delivered[peer].Load()) >= count })
	}
	if _, err := g.add(true); err != nil {
		return err
	}
	for author := 1; author <= authors; author++ {
		n, err := g.add(false)
		if err == nil {
			err = has(author, (author-1)*each)
		}
		for lines := texts(author, each); len(lines) > 0 && err == nil; lines = lines[min(batch, len(lines)):] {
			err = g.post(author, lines[:min(batch, len(lines))]...)
		}
		if err != nil {
			return err
		}
		if err := errors.Join(has(0, author*each), n.Close()); err != nil {
			return err
		}
		g.nodes[author] = nil // or the collector would go through its history again and again
	}
	runtime.GC()
	start := time.Now()
	if _, err := g.add(true); err != nil {
		return err
	}
	if err := has(authors+1, authors*each); err != nil {
		return err
	}
	t.report(name, thousands(perSecond(authors*each, time.Since(start)))+" posts a second, from the newcomer's start")
	return nil
}

func history(t *trial) error {
	var times [2]time.Duration
	var memory [2]int64
	for i, posts := range []int{t.scaled(10_000, 1), t.scaled(1_000_000, 1)} {
		home, err := os.MkdirTemp(t.folder, "home")
		if err == nil {
			err = t.writeHistory(filepath.Join(home, firstNick), posts)
		}
		var starts []time.Duration
		for range 9 {
			var start time.Duration
			if err == nil {
				start, memory[i], err = t.timeStart(home)
			}
			starts = append(starts, start)
		}
		var fetching int64
		if err == nil {
			fetching, err = t.memoryToFetch(home, posts)
		}
		if err != nil {
			return err
		}
		times[i] = median(starts)
		t.report(thousands(float64(posts))+" posts", fmt.Sprintf("ready in %v, in %d MB; a newcomer fetches them in %d MB",
			times[i].Round(100*time.Microsecond), memory[i]/1e6, fetching/1e6))
	}
	t.report("ratio", fmt.Sprintf("%.2f times the time, %.2f times the memory", float64(times[1])/float64(times[0]), float64(memory[1])/float64(memory[0])))
	return nil
}

func (t *trial) writeHistory(data string, posts int) error {
	n, err := node.Start(node.Config{Nick: firstNick, Rooms: []string{room}, Data: data})
	if err != nil {
		return err
	}
	go func() {
		for range n.Events() { // only the store matters
		}
	}()
	return errors.Join(n.Feed(t.ctx, texts(0, posts)...), n.Close())
}

// timeStart returns how long a member takes to its ready event, and the most
// memory that it has used once it has also searched its whole history.
func (t *trial) timeStart(home string) (time.Duration, int64, error) {
	command, start := t.member(home, firstNick), time.Now()
	input, output, err := startPiped(command)
	if err != nil {
		return 0, 0, err
	}
	events := bufio.NewReader(output)
	_, err = events.ReadString('\n')
	elapsed := time.Since(start)
	if _, failed := io.WriteString(input, "/search needle\n"); err == nil && failed == nil {
		_, err = events.ReadString('\n')
	}
	used, unknown := usageOf(command.Process.Pid)
	input.Close()
	_, _ = io.Copy(io.Discard, events) // Wait reports a failure
	return elapsed, used.peakBytes, errors.Join(err, unknown, command.Wait())
}

// memoryToFetch returns the most memory that a newcomer uses to catch up.
func (t *trial) memoryToFetch(home string, posts int) (peak int64, err error) {
	var delivered atomic.Int64
	g := &processes{company: company{trial: t, hear: func(int, string) { delivered.Add(1) }}}
	defer func() { err = errors.Join(err, g.close()) }()
	if err := errors.Join(g.add(home), g.add(home)); err != nil {
		return 0, err
	}
	if err := t.until(func() bool { return int(delivered.Load()) >= posts }); err != nil {
		return 0, err
	}
	used, err := usageOf(g.commands[1].Process.Pid)
	return used.peakBytes, err
}
