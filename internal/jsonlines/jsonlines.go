// Package jsonlines writes events as "join --json" and trace files have them.
package jsonlines

import (
	"io"

	"github.com/goccy/go-json"

	"github.com/causerie-chat/causerie/chat"
)

// Encoder writes each event as one line, in one call of Write. The bytes are
// those of encoding/json, which in a burst would take as long as the chat itself.
type Encoder struct{ encoder *json.Encoder }

// NewEncoder returns an Encoder that leaves <, > and & as they are.
func NewEncoder(destination io.Writer) *Encoder {
	encoder := json.NewEncoder(destination)
	encoder.SetEscapeHTML(false)
	return &Encoder{encoder}
}

// Encode writes one event.
func (e *Encoder) Encode(event *chat.Event) error { return e.encoder.Encode(event) }
