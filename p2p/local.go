package p2p

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

// Hosts on one machine meet in a folder. For each room it is in, a host writes
// a card with its routes and then reads the others' cards, so of two that start
// together at least one sees the other. Reading again later only mends mishaps.
const (
	rereadEvery  = 3 * time.Second
	rewriteEvery = 30 * time.Second
	cardLife     = 3 * rewriteEvery // an older card is that of a host that died
)

// DefaultLocalDir returns the user's folder for Config.LocalDir, and makes it:
// under XDG_RUNTIME_DIR if that is set, or else in the user's cache folder. If
// that cannot be written, it is one among the temporary files.
func DefaultLocalDir() string {
	var usual string
	if dir := os.Getenv("XDG_RUNTIME_DIR"); filepath.IsAbs(dir) {
		usual = filepath.Join(dir, "causerie")
	} else if dir, err := os.UserCacheDir(); err == nil {
		usual = filepath.Join(dir, "causerie", "peers")
	}
	if usual != "" && claim(usual) {
		return usual
	}
	spare := filepath.Join(os.TempDir(), fmt.Sprintf("causerie-%d", os.Getuid()))
	if claim(spare) {
		return spare
	}
	return cmp.Or(usual, spare) // to be named in the warning
}

// claim reports whether dir is, or has been made, a folder of the user's that
// can be written. Only then can its mode be changed.
func claim(dir string) bool {
	if makePrivateDir(dir) != nil {
		return false
	}
	info, err := os.Lstat(dir) // a link may be another user's
	return err == nil && info.IsDir() && os.Chmod(dir, 0o700) == nil
}

// localDiscovery is one room's use of the folder.
type localDiscovery struct {
	host    *Host
	prefix  string // of the names of the room's cards
	card    []byte // as last written
	written time.Time
	seen    map[string]time.Time
}

// discoverLocally reports whether any other card was there.
func (r *Room) discoverLocally() bool {
	d := &localDiscovery{host: r.host, prefix: hex.EncodeToString(r.derive("card")[:8]) + "-"}
	if err := d.write(); err != nil {
		r.warn(fmt.Sprintf("Members on this machine cannot find each other by themselves: %v. Use --peer.", err))
		return false
	}
	d.read()
	found := len(d.seen) > 0
	r.tasks.Go(func() {
		defer os.Remove(d.ownCard())
		for sleep(r.ctx, rereadEvery) {
			card, _ := os.ReadFile(d.ownCard())
			intact := bytes.Equal(card, d.card)
			if !intact && len(card) > 0 { // only a host with our key writes there
				r.host.warnOfOwnTwin()
			}
			if !intact || time.Since(d.written) > rewriteEvery {
				if err := d.write(); err != nil {
					r.host.log.Debug("cannot write the local card", "err", err)
				}
			}
			d.read()
		}
	})
	return found
}

func (d *localDiscovery) ownCard() string {
	return filepath.Join(d.host.config.LocalDir, d.prefix+d.host.stack.ID().String())
}

func (d *localDiscovery) write() error {
	h := d.host
	if err := makePrivateDir(h.config.LocalDir); err != nil {
		return err
	}
	h.mu.Lock()
	routes := h.direct
	h.mu.Unlock()
	// Loopback comes last, and must not be cut off. The card is written in place,
	// because Windows renames nothing over a file that a member or a scanner is reading.
	card := encodeRoutes(routes[max(0, len(routes)-maxRoutes):])
	if err := os.WriteFile(d.ownCard(), card, 0o600); err != nil {
		return err
	}
	d.card, d.written = card, time.Now()
	return nil
}

// makePrivateDir refuses a folder in which another user could plant cards.
func makePrivateDir(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	info, err := os.Stat(dir)
	if err == nil && runtime.GOOS != "windows" && info.Mode().Perm()&0o002 != 0 {
		return &fs.PathError{Op: "use", Path: dir, Err: errors.New("other users can write there")}
	}
	return err
}

func (d *localDiscovery) read() {
	dir := d.host.config.LocalDir
	entries, _ := os.ReadDir(dir) // the next write mends the folder
	seen := map[string]time.Time{}
	now := time.Now()
	if own, err := os.Stat(d.ownCard()); err == nil {
		now = own.ModTime().Add(time.Since(d.written)) // a file server has a clock of its own
	}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		room, name, _ := strings.Cut(entry.Name(), "-")
		id, err := peer.Decode(name)
		if err != nil || path == d.ownCard() {
			continue
		}
		info, err := entry.Info()
		switch {
		case err != nil:
		case now.Sub(info.ModTime()) > cardLife:
			os.Remove(path)
		case room+"-" == d.prefix:
			seen[name] = info.ModTime()
			if !info.ModTime().Equal(d.seen[name]) && !d.dial(id, path) {
				seen[name] = time.Time{}
			}
		}
	}
	d.seen = seen
}

// dial reports false for a card that is being written, and must be read again.
func (d *localDiscovery) dial(id peer.ID, card string) bool {
	data, _ := os.ReadFile(card)
	if len(data) == 0 {
		return false
	}
	d.host.mu.Lock()
	defer d.host.mu.Unlock()
	d.host.want(id, decodeRoutes(data), heardFor)
	return true
}
