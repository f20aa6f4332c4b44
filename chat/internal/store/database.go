package store

import (
	"database/sql"
	"errors"
	"fmt"
	"hash/crc32"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/causerie-chat/causerie/chat"
)

var errDamaged = errors.New("the file is damaged, or is not a causerie store. Move it away, and the other members will supply the history again")

// Database is the chat.Storage of one room. One goroutine may Save while
// others, and other processes, read.
type Database struct {
	path           string
	reader, writer *sql.DB
	// statements holds each query, prepared on the handle that runs it.
	statements map[string]*sql.Stmt
	durable    bool
	// recovered is set if the file was opened with a log that a killed member left.
	recovered bool
}

const (
	selectState   = "SELECT key, data, crc FROM state"
	selectBundles = "SELECT last, hash, data, crc FROM bundles WHERE author = ? AND (last, hash) >= (?, ?) ORDER BY last, hash LIMIT ?"
	selectShown   = "SELECT last, data, crc FROM shown WHERE last >= ? ORDER BY last LIMIT ?"
	putState      = "INSERT OR REPLACE INTO state VALUES (?, ?, ?)"
	deleteState   = "DELETE FROM state WHERE key = ?"
	putBundle     = "INSERT OR IGNORE INTO bundles VALUES (?, ?, ?, ?, ?)"
	putShown      = "INSERT INTO shown VALUES (?, ?, ?)"
	begin         = "BEGIN IMMEDIATE"
	commit        = "COMMIT"
)

// rowsAtOnce bundles go in one statement, which spares a catch-up most of its calls.
const rowsAtOnce = 32

var putBundles = putBundle + strings.Repeat(", (?, ?, ?, ?, ?)", rowsAtOnce-1)

type access int

const (
	// readWrite creates or upgrades the file.
	readWrite access = iota
	readOnly
	// frozen reads a file that nobody can be writing to.
	frozen
)

func openDatabase(path string, how access) (*Database, error) {
	d := &Database{path: path, statements: map[string]*sql.Stmt{}}
	if err := d.open(how); err != nil {
		d.Close()
		return nil, d.explain(err)
	}
	return d, nil
}

func (d *Database) open(how access) error {
	err := checkHeader(d.path, len(migrations))
	if err != nil {
		return err
	}
	switch foreign := hasForeignJournal(d.path); {
	case foreign && how == readWrite:
		if err := setJournalAside(d.path); err != nil {
			return err
		}
	case foreign:
		how = frozen
	}
	if how == readWrite {
		d.recovered = hasJournal(d.path)
		if err := d.openWriter(); err != nil {
			return err
		}
	}
	options := "mode=ro"
	if how == frozen {
		options += "&immutable=1"
	}
	if d.reader, err = connect(d.path, options); err != nil {
		return err
	}
	d.reader.SetMaxOpenConns(2)
	var version int
	if err := d.reader.QueryRow("PRAGMA user_version").Scan(&version); err != nil {
		return err
	}
	if version > len(migrations) {
		return errNewer(version, len(migrations))
	}
	return d.prepare(d.reader, selectState, selectBundles, selectShown)
}

func (d *Database) openWriter() error {
	os.Remove(d.path + markSuffix)
	// SQLite gives its journal the permissions of this file.
	file, err := os.OpenFile(d.path, os.O_CREATE|os.O_RDWR, ownerOnly)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	if d.writer, err = connect(d.path, "_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=fullfsync(1)"); err != nil {
		return err
	}
	// Transactions and the synchronous setting belong to one connection.
	d.writer.SetMaxOpenConns(1)
	d.durable = true
	if err := migrate(d.writer, migrations); err != nil {
		return err
	}
	if err := markRun(d.writer, d.path); err != nil {
		return err
	}
	return d.prepare(d.writer, putState, deleteState, putBundle, putBundles, putShown, begin, commit)
}

func connect(path, options string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: "_pragma=busy_timeout(10000)&" + options}
	return sql.Open("sqlite", address.String())
}

func (d *Database) prepare(db *sql.DB, queries ...string) error {
	for _, query := range queries {
		statement, err := db.Prepare(query)
		if err != nil {
			return err
		}
		d.statements[query] = statement
	}
	return nil
}

// Close releases the file.
func (d *Database) Close() error {
	var problems []error
	for _, statement := range d.statements {
		problems = append(problems, statement.Close())
	}
	// The writer goes last, so that it can fold the journal into the file.
	for _, db := range []*sql.DB{d.reader, d.writer} {
		if db != nil {
			problems = append(problems, db.Close())
		}
	}
	if d.writer != nil && !hasJournal(d.path) {
		os.Remove(d.path + markSuffix) // a backup made now must not bring a mark along
	}
	return d.explain(errors.Join(problems...))
}

// explain names the file, and puts SQLite's commonest complaints in a user's terms.
func (d *Database) explain(err error) error {
	if err == nil {
		return nil
	}
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		switch failure.Code() & 0xFF {
		case sqlite3.SQLITE_FULL:
			err = errors.New("the disk is full. Nothing more was sent; free some space and start again")
		case sqlite3.SQLITE_IOERR:
			err = fmt.Errorf("%w. The disk may be full or failing; nothing more was sent", err)
		case sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB:
			err = errDamaged
		}
	}
	if errors.Is(err, errDamaged) && d.recovered {
		err = fmt.Errorf("%w. If it is a backup, the cause is the write-ahead log that a killed member left: delete the files that end in .db-wal and .db-shm, and copy the backup again", err)
	}
	return fmt.Errorf("store %s: %w", d.path, err)
}

// SQLite checks the structure of its pages but not what they hold.
var crcTable = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) int64 { return int64(crc32.Checksum(data, crcTable)) }

// Save commits a batch, and waits for the disk if the batch asks for that.
func (d *Database) Save(batch chat.Batch) error {
	err := d.save(batch)
	if err != nil {
		_, _ = d.writer.Exec("ROLLBACK") // SQLite may have rolled back already
	}
	return d.explain(err)
}

func (d *Database) save(batch chat.Batch) error {
	var err error
	if batch.Durable != d.durable {
		level := "NORMAL"
		if d.durable = batch.Durable; d.durable {
			level = "FULL"
		}
		_, err = d.writer.Exec("PRAGMA synchronous = " + level)
	}
	run := func(query string, args ...any) {
		if err == nil {
			_, err = d.statements[query].Exec(args...)
		}
	}
	run(begin)
	for _, record := range batch.State {
		if len(record.Data) == 0 {
			run(deleteState, record.Key)
		} else {
			run(putState, record.Key, record.Data, checksum(record.Data))
		}
	}
	var values []any
	for rest := batch.Bundles; len(rest) > 0; values = values[:0] {
		query, rows := putBundle, 1
		if len(rest) >= rowsAtOnce {
			query, rows = putBundles, rowsAtOnce
		}
		for _, record := range rest[:rows] {
			values = append(values, int64(record.Author), int64(record.Last), int64(record.Hash), record.Data, checksum(record.Data))
		}
		run(query, values...)
		rest = rest[rows:]
	}
	for _, record := range batch.Shown {
		run(putShown, int64(record.Last), record.Data, checksum(record.Data))
	}
	run(commit)
	return err
}

// query returns a record for each row. read scans one, and gives its data and checksum.
func query[R any](d *Database, text string, read func(*sql.Rows, *R, *int64) ([]byte, error), args ...any) ([]R, error) {
	rows, err := d.statements[text].Query(args...)
	if err != nil {
		return nil, d.explain(err)
	}
	defer rows.Close()
	var records []R
	var crc int64
	for rows.Next() {
		records = append(records, *new(R))
		if data, err := read(rows, &records[len(records)-1], &crc); err != nil || crc != checksum(data) {
			return nil, d.explain(errDamaged)
		}
	}
	return records, d.explain(rows.Err())
}

// State implements chat.Storage.
func (d *Database) State() ([]chat.StateRecord, error) {
	return query(d, selectState, func(rows *sql.Rows, r *chat.StateRecord, crc *int64) ([]byte, error) {
		err := rows.Scan(&r.Key, &r.Data, crc)
		return r.Data, err
	})
}

// Bundles implements chat.Storage.
func (d *Database) Bundles(author, last, hash uint64, limit int) ([]chat.BundleRecord, error) {
	var rowLast, rowHash int64
	return query(d, selectBundles, func(rows *sql.Rows, r *chat.BundleRecord, crc *int64) ([]byte, error) {
		err := rows.Scan(&rowLast, &rowHash, &r.Data, crc)
		r.Author, r.Last, r.Hash = author, uint64(rowLast), uint64(rowHash)
		return r.Data, err
	}, int64(author), int64(last), int64(min(hash, 1<<63-1)), limit)
}

// Shown implements chat.Storage.
func (d *Database) Shown(position uint64) (chat.ShownRecord, error) {
	records, err := d.ShownFrom(position, 1)
	if len(records) == 0 {
		return chat.ShownRecord{}, err
	}
	return records[0], err
}

// ShownFrom returns up to limit stretches, from the one that holds a position.
func (d *Database) ShownFrom(position uint64, limit int) ([]chat.ShownRecord, error) {
	return query(d, selectShown, func(rows *sql.Rows, r *chat.ShownRecord, crc *int64) ([]byte, error) {
		err := rows.Scan(&r.Last, &r.Data, crc)
		return r.Data, err
	}, int64(position), limit)
}
