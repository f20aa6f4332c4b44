package class

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// pingPeriod keeps proxies from closing a quiet stream, and lets the page
// notice a dead one.
const pingPeriod = 5 * time.Second

// patientWriter gives each write its own deadline, so that a long answer can
// go on for as long as the browser reads it.
type patientWriter struct{ http.ResponseWriter }

func (w patientWriter) Write(data []byte) (int, error) {
	control := http.NewResponseController(w.ResponseWriter)
	if err := control.SetWriteDeadline(time.Now().Add(writePatience)); err != nil {
		return 0, err
	}
	n, err := w.ResponseWriter.Write(data)
	if err != nil {
		return n, err
	}
	return n, control.Flush()
}

// stream writes server-sent events. It queues none: a browser that does not
// read stops its own goroutine, and is dropped after writePatience.
type stream struct {
	out patientWriter
	// last is the latest event of each name that sendNew has sent.
	last map[string][]byte
	ping *time.Ticker
	// err is the first failure, after which nothing is sent.
	err error
}

func newStream(w http.ResponseWriter) *stream {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would keep events back
	return &stream{out: patientWriter{w}, last: map[string][]byte{}, ping: time.NewTicker(pingPeriod)}
}

func (s *stream) write(name string, data []byte) {
	if s.err == nil {
		_, s.err = fmt.Fprintf(s.out, "event: %s\ndata: %s\n\n", name, data)
	}
}

func (s *stream) sendPing() { s.write("ping", []byte("0")) }

func send[T any](s *stream, name string, value T) {
	data, err := json.Marshal(value)
	s.err = cmp.Or(s.err, err)
	s.write(name, data)
}

// sendNew sends a value unless the page has it already.
func sendNew[T any](s *stream, name string, value T) {
	data, err := json.Marshal(value)
	if s.err = cmp.Or(s.err, err); !bytes.Equal(data, s.last[name]) {
		s.last[name] = data
		s.write(name, data)
	}
}
