package bench

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// usage is what a process has cost so far, as Linux tells it.
type usage struct {
	cpu                      time.Duration
	residentBytes, peakBytes int64
}

var errNoProc = errors.New("this measure reads /proc, and so needs Linux")

func numberAfter(label string, text []byte) (int64, error) {
	match := regexp.MustCompile(label + `\s*(\d+)`).FindSubmatch(text)
	if match == nil {
		return 0, errNoProc
	}
	return strconv.ParseInt(string(match[1]), 10, 64)
}

func usageOf(pid int) (usage, error) {
	folder := fmt.Sprint("/proc/", pid)
	status, _ := os.ReadFile(folder + "/status") // numberAfter reports the lack
	resident, err := numberAfter("VmRSS:", status)
	peak, _ := numberAfter("VmHWM:", status)
	used := usage{residentBytes: resident << 10, peakBytes: peak << 10}
	threads, _ := filepath.Glob(folder + "/task/*/schedstat")
	for _, thread := range threads {
		text, _ := os.ReadFile(thread) // a thread may end meanwhile
		nanoseconds, _ := numberAfter("^", text)
		used.cpu += time.Duration(nanoseconds)
	}
	if used.cpu == 0 {
		return used, errNoProc
	}
	return used, err
}

// loopbackBytes counts all that the machine has sent to itself, headers included.
func loopbackBytes() (int64, error) {
	text, _ := os.ReadFile("/proc/net/dev") // numberAfter reports the lack
	return numberAfter(`\blo:`, text)
}

func idle(t *trial) (err error) {
	count := t.scaled(30, 2)
	started, err := piped.start(t, count, func(int, string) {})
	if err != nil {
		return err
	}
	g := started.(*processes)
	defer func() { err = errors.Join(err, g.close()) }()
	for peer := range count {
		if err := g.post(peer, text(peer, 0)); err != nil {
			return err
		}
	}
	span := time.Duration(t.scaled(30_000, 200)) * time.Millisecond
	var cpu [2]time.Duration
	var traffic [2]int64
	var resident int64
	for i := range 2 { // the first span lets the room fall quiet
		if err := t.pause(span); err != nil {
			return err
		}
		for _, command := range g.commands {
			used, err := usageOf(command.Process.Pid)
			if err != nil {
				return err
			}
			cpu[i], resident = cpu[i]+used.cpu, max(resident, used.residentBytes)
		}
		if traffic[i], err = loopbackBytes(); err != nil {
			return err
		}
	}
	memberSeconds := float64(count) * span.Seconds()
	t.report(fmt.Sprintf("each of %d members", count), strings.Join([]string{
		fmt.Sprintf("%.2f%% of a core", 100*(cpu[1]-cpu[0]).Seconds()/memberSeconds),
		fmt.Sprintf("%.1f KB/s sent and received", 2*float64(traffic[1]-traffic[0])/1e3/memberSeconds),
		fmt.Sprintf("at most %d MB", resident/1e6),
	}, ", "))
	return nil
}
