package scenario

import (
	"context"
	"crypto/ed25519"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// What can happen to a peer between its starts.

// restoredGrace has a restored peer wait to meet the room, as a real member does.
// Other peers need not, so their lines are sent when they are typed.
const restoredGrace = 2 * time.Second

// arrive carries out a join or a restart.
func (w *world) arrive(ctx context.Context, s Statement, p *peer) error {
	switch {
	case s.Verb == Join && p.lives > 0:
		return w.fail(s, "%s has joined already", p.nick)
	case s.Verb == Restart && (p.lives == 0 || p.left):
		return w.absent(s, p)
	case p.member != nil:
		w.stop(p)
	}
	if p.ephemeral && p.lives > 0 {
		w.wipe(p)
		w.renewKey(p)
	}
	if s.via != "" {
		strangers := slices.DeleteFunc(slices.Clone(w.scenario.Peers), func(nick string) bool { return nick == s.via || nick == p.nick })
		w.cut([]string{p.nick}, strangers)
		w.cut(strangers, []string{p.nick})
	}
	if err := w.start(ctx, p); err != nil {
		return err
	}
	w.relink()
	return w.meet(ctx)
}

func (w *world) absent(s Statement, p *peer) error {
	switch {
	case p.lives == 0:
		return w.fail(s, "%s has not joined", p.nick)
	case p.left:
		return w.fail(s, "%s has left for good", p.nick)
	}
	return w.fail(s, `%s has stopped; write "restart %s" first`, p.nick, p.nick)
}

// changeFolder carries out a statement about what a peer has stored. The peer
// need not be running.
func (w *world) changeFolder(ctx context.Context, s Statement, p *peer) error {
	switch {
	case p.lives == 0 || p.left:
		return w.absent(s, p)
	case s.Verb == Ephemeral:
		p.ephemeral = true
		return nil
	case p.ephemeral && s.Verb != Leave:
		return w.fail(s, "%s is ephemeral, and has nothing on disk", p.nick)
	case s.Verb == Backup:
		p.backup = &backup{slices.Clip(p.disk.batches), p.clone()}
		return nil
	case s.Verb == Restore && p.backup == nil:
		return w.fail(s, `%s has no backup; write "backup %s" first`, p.nick, p.nick)
	}
	if p.member != nil && s.Verb == Leave {
		if err := w.quit(ctx, p); err != nil {
			return err
		}
	} else if p.member != nil {
		w.stop(p)
	}
	switch s.Verb {
	case Leave:
		p.left = true
	case Wipe:
		w.wipe(p)
	case Restore:
		p.disk, p.seen, p.restored = w.newDisk(), p.backup.seen.clone(), true
		for _, batch := range p.backup.batches {
			if err := p.disk.Save(batch); err != nil {
				return err
			}
		}
	}
	return w.flush()
}

func (w *world) wipe(p *peer) {
	p.disk, p.seen, p.missedMode = w.newDisk(), newSeen(), true
}

func (w *world) renewKey(p *peer) {
	var seed [ed25519.SeedSize]byte
	_, _ = p.random.Read(seed[:]) // never fails
	delete(w.keyed, p.address)
	p.key = ed25519.NewKeyFromSeed(seed[:])
	p.address = chat.Key(p.key.Public().(ed25519.PublicKey))
	w.keyed[p.address] = p
}

// disk is a peer's storage. If the scenario makes backups, it lists its batches.
type disk struct {
	chat.Storage
	listing bool
	batches []chat.Batch
}

func (w *world) newDisk() *disk {
	return &disk{Storage: chat.NewMemoryStorage(), listing: w.scenario.hasBackups}
}

func (d *disk) Save(batch chat.Batch) error {
	if d.listing {
		d.batches = append(d.batches, batch)
	}
	return d.Storage.Save(batch)
}

type backup struct {
	batches []chat.Batch
	seen    seen
}
