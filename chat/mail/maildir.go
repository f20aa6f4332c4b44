package mail

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gofrs/flock"
	"github.com/rogpeppe/go-internal/robustio"
	"golang.org/x/sync/errgroup"
)

const (
	// stateFolder has no dot before it, which would make it a mail folder. It also
	// stands in for tmp, which mail programs clear of old files.
	stateFolder = "causerie-state"
	ledgerName  = "filed"
	mailSuffix  = ".causerie"
	// parallelWrites lets many files share each wait for the disk.
	parallelWrites = 32
)

// Maildir files each post once, whatever a mail reader then does with it, and
// whenever the process is killed. A message is written to the state folder, its id
// is added to a ledger, and only then is it moved to new. After a crash, a message
// left in the state folder is moved on if the ledger has it, and is deleted if not.
type Maildir struct {
	path string
	lock *flock.Flock

	mutex  sync.Mutex
	ledger *os.File
	filed  map[string]bool
	// failure is final, since the ledger may end in half a line.
	failure error
}

// OpenMaildir creates a Maildir if need be, and claims it until Close.
func OpenMaildir(path string) (*Maildir, error) {
	d := &Maildir{path: path, filed: map[string]bool{}}
	d.lock = flock.New(d.state("lock"))
	if err := d.open(); err != nil {
		d.Close()
		return nil, d.explain(err)
	}
	return d, nil
}

func (d *Maildir) state(name string) string { return filepath.Join(d.path, stateFolder, name) }

func (d *Maildir) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot file mail in %s: %w", d.path, err)
}

func (d *Maildir) open() error {
	for _, name := range []string{"cur", "new", "tmp", stateFolder} {
		if err := os.MkdirAll(filepath.Join(d.path, name), 0o700); err != nil {
			return err
		}
	}
	if locked, err := d.lock.TryLock(); err != nil {
		return err
	} else if !locked {
		return errors.New("another member is filing there. Give each a Maildir of its own")
	}
	if err := d.readLedger(); err != nil {
		return err
	}
	entries, err := os.ReadDir(d.state(""))
	for _, entry := range entries {
		switch id, isMail := idOfFile(entry.Name()); {
		case isMail && d.filed[id]:
			err = errors.Join(err, d.moveToNew(entry.Name()))
		case isMail:
			err = errors.Join(err, os.Remove(d.state(entry.Name())))
		}
	}
	return err
}

// readLedger drops a last line that a crash has cut.
func (d *Maildir) readLedger() (err error) {
	if d.ledger, err = os.OpenFile(d.state(ledgerName), os.O_CREATE|os.O_RDWR, 0o600); err != nil {
		return err
	}
	text, err := io.ReadAll(d.ledger)
	if err != nil {
		return err
	}
	text = text[:bytes.LastIndexByte(text, '\n')+1]
	for id := range strings.FieldsSeq(string(text)) {
		d.filed[id] = true
	}
	_, err = d.ledger.Seek(int64(len(text)), io.SeekStart)
	return errors.Join(err, d.ledger.Truncate(int64(len(text))))
}

// Close releases the Maildir. Every Follow must have returned.
func (d *Maildir) Close() error {
	var err error
	if d.ledger != nil {
		err = d.ledger.Close()
	}
	return errors.Join(err, d.lock.Close())
}

func (d *Maildir) has(id string) bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.filed[id]
}

// fileName has the three parts that a name in a Maildir has: a time, something
// unique, and who delivered it.
func (l letter) fileName() string { return fmt.Sprintf("%d.%s%s", l.date().Unix(), l.id, mailSuffix) }

func idOfFile(name string) (id string, isMail bool) {
	_, id, _ = strings.Cut(name, ".")
	return strings.CutSuffix(id, mailSuffix)
}

// file takes letters that have not been filed.
func (d *Maildir) file(letters []letter) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, step := range []func([]letter) error{d.stage, d.record, d.publish} {
		if d.failure == nil && len(letters) > 0 {
			d.failure = d.explain(step(letters))
		}
	}
	return d.failure
}

func (d *Maildir) stage(letters []letter) error {
	var writes errgroup.Group
	writes.SetLimit(parallelWrites)
	for _, l := range letters {
		writes.Go(func() error {
			text, err := l.encode()
			if err != nil {
				return err
			}
			file, err := os.OpenFile(d.state(l.fileName()), os.O_CREATE|os.O_TRUNC|os.O_WRONLY, 0o600)
			if err != nil {
				return err
			}
			_, err = file.WriteString(text)
			return errors.Join(err, file.Sync(), file.Close())
		})
	}
	err := writes.Wait()
	if folder, missing := os.Open(d.state("")); missing == nil {
		_ = folder.Sync() // not every system can
		folder.Close()
	}
	return err
}

func (d *Maildir) record(letters []letter) error {
	var ids strings.Builder
	for _, l := range letters {
		d.filed[l.id] = true
		ids.WriteString(l.id + "\n")
	}
	_, err := d.ledger.WriteString(ids.String())
	return errors.Join(err, d.ledger.Sync())
}

func (d *Maildir) publish(letters []letter) error {
	for _, l := range letters {
		if err := d.moveToNew(l.fileName()); err != nil {
			return err
		}
	}
	return nil
}

func (d *Maildir) moveToNew(name string) error {
	return robustio.Rename(d.state(name), filepath.Join(d.path, "new", name))
}
