package mail

import (
	"bufio"
	"bytes"
	"io"
	"mime"
	"net/mail"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/emersion/go-message/textproto"
	"golang.org/x/text/encoding"

	"github.com/causerie-chat/causerie/chat"
)

// maxText leaves room in a post for a command and a subject.
const maxText = chat.MaxText - 512

// mailing is what a replay needs of one message.
type mailing struct {
	place         place
	date          time.Time
	id            string
	sender        sender
	subject, text string
	// ancestors holds the ids that it answers, nearest first.
	ancestors []string
	// named is how many of those it gives as its very parent.
	named   int
	remarks map[remark]bool
	// charset is ReadOptions.Charset.
	charset encoding.Encoding
	// strict is set for a draft, of which nothing may be left out unnoticed.
	strict bool
}

// parse returns nil for an entry that nobody sent.
func parse(e *entry, at place, charset encoding.Encoding) *mailing {
	header, body := splitHeader(e.content)
	m := &mailing{place: at, charset: charset, remarks: map[remark]bool{}}
	m.sender = parseSender(m.field(header, "From"))
	if m.sender.key == "" {
		m.sender = envelopeSender(m.decodeText("", []byte(e.envelope)))
	}
	if m.sender.key == "" || header.Len() == 0 || header.Has("X-Imap") { // the last is an IMAP server's own record
		return nil
	}
	if !slices.Contains(strings.Fields(header.Get(flagsField)), untitled) {
		m.subject = m.field(header, "Subject")
	}
	m.date, _ = mail.ParseDate(header.Get("Date")) // zero if there is none
	m.link(header)
	m.text = strings.TrimSpace(m.textOf(header, body, 0))
	if e.oversize || len(m.text) > maxText {
		m.text, m.remarks[cutShort] = strings.Clone(clip(m.text, maxText)), true
	}
	return m
}

// splitHeader takes a line that is no field for the badly folded end of the one
// before, where a strict reader would give up on the message.
func splitHeader(content []byte) (textproto.Header, []byte) {
	var mended bytes.Buffer
	for len(content) > 0 {
		var line []byte
		if line, content, _ = bytes.Cut(content, []byte("\n")); len(line) == 0 {
			break
		}
		if !fieldStart.Match(line) {
			if mended.Len() == 0 {
				continue
			}
			mended.WriteByte(' ')
		}
		mended.Write(line)
		mended.WriteByte('\n')
	}
	mended.WriteByte('\n')
	header, _ := textproto.ReadHeader(bufio.NewReader(&mended)) // it returns the fields before any fault
	return header, content
}

// field returns the start of a header field, as text.
func (m *mailing) field(header textproto.Header, name string) string {
	const longest = 1024
	return strings.Clone(clip(m.decodeWords(header.Get(name)), longest))
}

// decodeWords undoes the MIME encoding of a field, as in "=?utf-8?q?caf=C3=A9?=".
func (m *mailing) decodeWords(field string) string {
	words := mime.WordDecoder{CharsetReader: func(charset string, input io.Reader) (io.Reader, error) {
		content, err := io.ReadAll(input)
		return strings.NewReader(m.decodeText(charset, content)), err
	}}
	text, _ := words.DecodeHeader(m.decodeText("", []byte(field))) // it fails only if the function above does
	return text
}

var bracketedID = regexp.MustCompile(`<([^<>]+)>`)

// idsIn finds message ids among the prose that old programs put around them.
func idsIn(field string) []string {
	var ids []string
	for _, match := range bracketedID.FindAllStringSubmatch(field, -1) {
		ids = append(ids, strings.Join(strings.Fields(strings.Replace(match[1], " at ", "@", 1)), ""))
	}
	if words := strings.Fields(field); len(ids) == 0 && len(words) == 1 && words[0] != "<>" {
		return words
	}
	return ids
}

func (m *mailing) link(header textproto.Header) {
	// Beyond these, an ancestor is too far off to stand in for a parent.
	const nearest = 32
	// Ids may not be MIME-encoded, but some programs encode any long field.
	ids := func(name string) []string { return idsIn(m.decodeWords(header.Get(name))) }
	if own := ids("Message-Id"); len(own) > 0 {
		m.id = strings.Clone(own[0])
	}
	parents, references := ids("In-Reply-To"), ids("References")
	slices.Reverse(references)
	m.named = max(len(parents), 1)
	ancestors := slices.Concat(parents, references)
	for _, id := range ancestors[:min(len(ancestors), nearest)] {
		m.ancestors = append(m.ancestors, strings.Clone(id))
	}
}

// weight is about how much memory the message takes.
func (m *mailing) weight() int {
	const overhead = 256
	weight := overhead + len(m.id) + len(m.sender.key) + 2*len(m.sender.name) + len(m.subject) + len(m.text)
	for _, id := range m.ancestors {
		weight += len(id)
	}
	return weight
}
