package mail

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
	"mime"
	"regexp"
	"slices"
	"strings"

	"github.com/emersion/go-message/textproto"

	"github.com/causerie-chat/causerie/chat"
)

// maxText leaves room in a post for a command and a subject.
const maxText = chat.MaxText - 512

// mailing is what a replay needs of one message.
type mailing struct {
	line          int
	id            string
	sender        sender
	subject, text string
	// ancestors holds the ids that it answers, nearest first.
	ancestors []string
	// named is how many of those it gives as its very parent.
	named   int
	remarks map[remark]bool
}

// sender has a key that is the same in all of one person's messages.
type sender struct{ key, name string }

// parse returns nil for an entry that nobody sent.
func parse(e *entry) *mailing {
	header, body := splitHeader(e.content)
	m := &mailing{line: e.line, remarks: map[remark]bool{}}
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
	words := mime.WordDecoder{CharsetReader: func(charset string, input io.Reader) (io.Reader, error) {
		content, err := io.ReadAll(input)
		return strings.NewReader(m.decodeText(charset, content)), err
	}}
	raw := m.decodeText("", []byte(header.Get(name)))
	text, _ := words.DecodeHeader(raw) // it fails only if the function above does
	return strings.Clone(clip(text, longest))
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
	if ids := idsIn(header.Get("Message-Id")); len(ids) > 0 {
		m.id = strings.Clone(ids[0])
	}
	parents, references := idsIn(header.Get("In-Reply-To")), idsIn(header.Get("References"))
	slices.Reverse(references)
	m.named = max(len(parents), 1)
	ancestors := slices.Concat(parents, references)
	for _, id := range ancestors[:min(len(ancestors), nearest)] {
		m.ancestors = append(m.ancestors, strings.Clone(id))
	}
}

var (
	nameThenAddress = regexp.MustCompile(`^(.*)<([^<>]*)>`)
	addressThenName = regexp.MustCompile(`^([^()]*)\((.*)\)`)
	unquote         = strings.NewReplacer(`"`, "", `\`, "")
)

// parseSender reads "Name <user@host>", "user@host (Name)" or a bare address.
// Archives disguise addresses, as in "user at host", so no strict parser will do.
func parseSender(from string) sender {
	name, address := "", from
	if match := nameThenAddress.FindStringSubmatch(from); match != nil {
		name, address = match[1], match[2]
	} else if match := addressThenName.FindStringSubmatch(from); match != nil {
		name, address = match[2], match[1]
	}
	name = strings.Trim(unquote.Replace(name), " \t'")
	address = strings.Replace(strings.TrimSpace(address), " at ", "@", 1)
	key := strings.ToLower(cmp.Or(address, name))
	// A list that rewrites senders gives them all its own address.
	if person, _, rewritten := strings.Cut(name, " via "); rewritten {
		name = strings.Trim(person, " '")
		key += " " + name
	}
	user, _, _ := strings.Cut(cmp.Or(strings.Replace(name, " at ", "@", 1), address), "@")
	return sender{key, cmp.Or(user, key)}
}

var envelopeAddress = regexp.MustCompile(`^\s*From (\S+(?:@| at )[^\s?]+)`)

func envelopeSender(envelope string) sender {
	if match := envelopeAddress.FindStringSubmatch(envelope); match != nil {
		return parseSender(match[1])
	}
	return sender{}
}

// weight is about how much memory the message takes.
func (m *mailing) weight() int {
	const overhead = 256
	weight := overhead + len(m.id) + len(m.sender.key) + len(m.sender.name) + len(m.subject) + len(m.text)
	for _, id := range m.ancestors {
		weight += len(id)
	}
	return weight
}
