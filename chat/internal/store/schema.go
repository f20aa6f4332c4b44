// Package store keeps a member's data folder: its key, a note of each room,
// and each room's SQLite database.
package store

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// applicationID is "Caus", which SQLite keeps in the file's header.
const applicationID = 0x43617573

// migrations[v] brings a database from version v to v+1. Released steps never
// change: a new layout is a new step, and a fixture of each version is tested.
var migrations = []string{`
	CREATE TABLE state (
		key  TEXT PRIMARY KEY,
		data BLOB NOT NULL,
		crc  INTEGER NOT NULL
	) WITHOUT ROWID;
	CREATE TABLE bundles (
		author INTEGER NOT NULL,
		last   INTEGER NOT NULL,
		hash   INTEGER NOT NULL,
		data   BLOB NOT NULL,
		crc    INTEGER NOT NULL,
		PRIMARY KEY (author, last, hash)
	) WITHOUT ROWID;
	CREATE TABLE shown (
		last INTEGER PRIMARY KEY,
		data BLOB NOT NULL,
		crc  INTEGER NOT NULL
	);`,
	// Version 2 has the same tables, but a bundle may have a short stamp and the
	// checkpoint a base, neither of which the first release can read.
	"SELECT 1",
}

func errNewer(version, known int) error {
	return fmt.Errorf("it was written by a newer causerie (format %d, where this one reads up to %d), and is untouched: upgrade causerie", version, known)
}

// readHeader returns the first n bytes of a database, which need not exist.
func readHeader(path string) (header [100]byte, n int, err error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return header, 0, nil
	} else if err != nil {
		return header, 0, err
	}
	defer file.Close()
	n, _ = io.ReadFull(file, header[:])
	return header, n, nil
}

// checkHeader refuses a foreign or newer file before SQLite can write to it.
func checkHeader(path string, known int) error {
	header, n, err := readHeader(path)
	if err != nil {
		return err
	}
	version, application := int(binary.BigEndian.Uint32(header[60:])), binary.BigEndian.Uint32(header[68:])
	switch {
	case n == 0:
		return nil
	case n < len(header) || string(header[:16]) != "SQLite format 3\x00" || (application != applicationID && application != 0):
		return errDamaged
	case version > known:
		return errNewer(version, known)
	}
	return nil
}

// migrate takes each missing step in a transaction of its own, so that an
// interrupted upgrade leaves a database of some released version.
func migrate(db *sql.DB, steps []string) error {
	var version int
	if err := db.QueryRow("PRAGMA user_version").Scan(&version); err != nil {
		return err
	}
	if version > len(steps) {
		return errNewer(version, len(steps))
	}
	for ; version < len(steps); version++ {
		script := fmt.Sprintf("BEGIN IMMEDIATE; %s; PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
			steps[version], applicationID, version+1)
		if _, err := db.Exec(script); err != nil {
			return err
		}
	}
	return nil
}
