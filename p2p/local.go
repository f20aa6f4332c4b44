package p2p

import (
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

// DefaultLocalDir returns the user's folder for Config.LocalDir: under
// XDG_RUNTIME_DIR if that is set, or else in the user's cache folder.
func DefaultLocalDir() string {
	if dir := os.Getenv("XDG_RUNTIME_DIR"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "causerie")
	}
	if dir, err := os.UserCacheDir(); err == nil {
		return filepath.Join(dir, "causerie", "peers")
	}
	return filepath.Join(os.TempDir(), fmt.Sprintf("causerie-%d", os.Getuid()))
}

// localDiscovery is one room's use of the folder.
type localDiscovery struct {
	host    *Host
	prefix  string // of the names of the room's cards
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
			if _, err := os.Stat(d.ownCard()); err != nil || time.Since(d.written) > rewriteEvery {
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
	draft := d.ownCard() + ".new"
	// Loopback comes last, and must not be cut off.
	if err := os.WriteFile(draft, encodeRoutes(routes[max(0, len(routes)-maxRoutes):]), 0o600); err != nil {
		return err
	}
	d.written = time.Now()
	return os.Rename(draft, d.ownCard())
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
		case time.Since(info.ModTime()) > cardLife:
			os.Remove(path)
		case room+"-" == d.prefix:
			seen[name] = info.ModTime()
			if !info.ModTime().Equal(d.seen[name]) {
				d.dial(id, path)
			}
		}
	}
	d.seen = seen
}

func (d *localDiscovery) dial(id peer.ID, card string) {
	data, err := os.ReadFile(card)
	if err != nil {
		return
	}
	d.host.mu.Lock()
	defer d.host.mu.Unlock()
	d.host.want(id, decodeRoutes(data), heardFor)
}
