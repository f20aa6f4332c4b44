// Package logfile opens the files that a running member appends to.
package logfile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
)

const (
	ownerOnly   = 0o600
	maxLogBytes = 4 << 20
)

// In returns the writer of a data folder's log, which starts afresh whenever it
// is full. Without a folder, or if the file cannot be written, the log is lost:
// it must never reach the screen or stop the chat.
func In(folder string) io.WriteCloser { return &log{folder: folder} }

type log struct {
	mutex  sync.Mutex
	folder string
	file   *os.File
}

func (l *log) Write(line []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.file == nil && l.folder != "" {
		l.file, _ = os.OpenFile(filepath.Join(l.folder, "causerie.log"), os.O_CREATE|os.O_WRONLY, ownerOnly)
	}
	if l.file != nil {
		if size, _ := l.file.Seek(0, io.SeekEnd); size > maxLogBytes && l.file.Truncate(0) == nil {
			_, _ = l.file.Seek(0, io.SeekStart)
		}
		_, _ = l.file.Write(line)
	}
	return len(line), nil
}

func (l *log) Close() error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	file := l.file
	if l.folder, l.file = "", nil; file == nil {
		return nil
	}
	return file.Close()
}

// AppendTrace opens a trace file for more events. It refuses a file that is
// something else, and ends a last line that a crash has cut.
func AppendTrace(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR|os.O_APPEND, ownerOnly)
	if err != nil {
		return nil, fmt.Errorf("cannot write the trace: %w", err)
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		var first, last [1]byte
		if _, err = file.ReadAt(first[:], 0); err == nil {
			_, err = file.ReadAt(last[:], info.Size()-1)
		}
		switch {
		case err != nil:
		case first[0] != '{':
			err = fmt.Errorf("%s exists and is not a trace", path)
		case last[0] != '\n':
			_, err = file.WriteString("\n")
		}
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}
