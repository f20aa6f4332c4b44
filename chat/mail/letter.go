package mail

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"mime"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/emersion/go-message"
	"github.com/emersion/go-message/mail"

	"github.com/causerie-chat/causerie/chat"
)

// Domain ends every address and message id. It is reserved, so that a reply that
// goes to a mail server can reach no stranger.
const Domain = "causerie.invalid"

const (
	flagsField = "X-Causerie-Flags"
	// untitled flags a post whose subject was made up for the archive.
	untitled = "untitled"
)

// letter is a post on its way into an archive.
type letter struct {
	*chat.Event
	id, subject string
	references  []string
}

// encode returns the message, whose lines each end in a line feed.
func (l letter) encode() (string, error) {
	body := bodyOf(l.Event) + "\n"
	encoding := encodingFor(body)
	var encoded bytes.Buffer
	w, err := message.CreateWriter(&encoded, l.header(encoding))
	if err != nil {
		return "", err
	}
	if _, err := io.WriteString(w, body); err != nil {
		return "", err
	}
	if err := w.Close(); err != nil {
		return "", err
	}
	text := strings.TrimSuffix(strings.ReplaceAll(encoded.String(), "\r\n", "\n"), "\n")
	if encoding == quotedPrintable {
		text = fromLine.ReplaceAllStringFunc(text, escapeFirstByte)
	}
	return text + "\n", nil
}

// write adds the letter to an mbox file.
func (l letter) write(out io.Writer) error {
	text, err := l.encode()
	if err == nil {
		_, err = fmt.Fprintf(out, "From %s %s\n%s\n", l.sender(), l.date().Format(time.ANSIC), text)
	}
	return err
}

func bodyOf(post *chat.Event) string {
	switch {
	case post.Retracts != "":
		return "I retract " + post.OriginalRef
	case post.Edits != "":
		return "Correction to " + post.OriginalRef + ":\n\n" + post.Text
	case post.Action:
		return "* " + post.From + " " + post.Text
	}
	return post.Text
}

const quotedPrintable = "quoted-printable"

// fromLine matches a line that one kind of mbox or another would split at or
// change. Hiding it behind MIME, not behind ">", lets every reader get it back.
var fromLine = regexp.MustCompile(`(?m)^>*From .*`)

// escapeFirstByte keeps a quoted-printable line within its limit.
func escapeFirstByte(line string) string {
	const longestLine = 76
	escaped := fmt.Sprintf("=%02X", line[0])
	if len(escaped)+len(line[1:]) > longestLine {
		escaped += "=\n"
	}
	return escaped + line[1:]
}

// encodingFor returns the most legible encoding that keeps a body exact.
func encodingFor(body string) string {
	const longestLine = 900
	if strings.Contains(body, "\r") {
		return "base64"
	}
	for line := range strings.SplitSeq(body, "\n") {
		hasControl := strings.ContainsFunc(line, func(r rune) bool { return r != '\t' && unicode.IsControl(r) })
		if hasControl || len(line) > longestLine || strings.HasPrefix(strings.TrimLeft(line, ">"), "From ") {
			return quotedPrintable
		}
	}
	return "8bit"
}

func (l letter) header(encoding string) message.Header {
	to := []string{mailbox("#"+l.Room, atom(l.Room)+"@"+Domain)}
	// This is where a mail reader sends a reply "to the list".
	listPost := "<mailto:" + strings.ReplaceAll(atom(l.Room), "%", "%25") + "@" + Domain + ">"
	if len(l.To) > 0 {
		to, listPost = nil, ""
		for _, nick := range l.To {
			to = append(to, mailbox(nick, atom(nick)+"@"+Domain))
		}
	}
	var header message.Header
	// go-message writes the field that was added last first.
	for _, field := range slices.Backward([][2]string{
		{"From", mailbox(l.From, l.sender())},
		{"To", strings.Join(to, ", ")},
		{"Date", l.date().Format(time.RFC1123Z)},
		{"Subject", headerText(l.subject)},
		{"Message-ID", messageIDs(l.id)},
		{"In-Reply-To", messageIDs(l.references[max(len(l.references)-1, 0):]...)},
		{"References", messageIDs(l.references...)},
		{"List-Id", "<" + atom(l.Room) + "." + Domain + ">"},
		{"List-Post", listPost},
		{"X-Causerie-Ref", headerText(l.Ref)},
		{"X-Causerie-Stamp", headerText(l.stamp())},
		{flagsField, l.flags()},
		{"MIME-Version", "1.0"},
		{"Content-Type", "text/plain; charset=utf-8"},
		{"Content-Transfer-Encoding", encoding},
	}) {
		if field[1] != "" {
			header.Add(field[0], field[1])
		}
	}
	return header
}

// sender is an address that stays the same when its member changes nick.
func (l letter) sender() string {
	member, _, _ := strings.Cut(l.ID, ".")
	return atom(member) + "@" + Domain
}

// date is the author's own, unless mail cannot express that.
func (l letter) date() time.Time {
	if written := l.Written.UTC(); written.Year() >= 1970 && written.Year() <= 9999 {
		return written
	}
	return l.Time.UTC()
}

// stamp writes each entry as a ref, between spaces at which the field can fold.
func (l letter) stamp() string {
	var vector, matrix []string
	for _, count := range l.Vector {
		vector = append(vector, fmt.Sprintf("%s:%d", count.Name, count.N))
	}
	for from, row := range l.Matrix {
		for _, count := range row {
			matrix = append(matrix, fmt.Sprintf("%s>%s:%d", from, count.Name, count.N))
		}
	}
	slices.Sort(vector)
	slices.Sort(matrix)
	stamp := fmt.Sprintf("lamport=%d; vector=%s", l.Lamport, strings.Join(vector, " "))
	if len(matrix) > 0 {
		stamp += "; matrix=" + strings.Join(matrix, " ")
	}
	return stamp
}

func (l letter) flags() string {
	var flags []string
	flag := func(name string, set bool) {
		if set {
			flags = append(flags, name)
		}
	}
	flag(untitled, l.Subject == "" && l.ReplyTo == "")
	flag("direct", len(l.To) > 0)
	flag("action", l.Action)
	flag("edit", l.Edits != "")
	flag("retraction", l.Retracts != "")
	flag("conflict", l.Kind == chat.EventConflict)
	flag(string(l.Violation)+"-violation", l.Violation != "")
	flag("late", l.Late)
	flag("ignored", l.Ignored)
	return strings.Join(flags, " ")
}

func messageIDs(ids ...string) string {
	written := make([]string, len(ids))
	for i, id := range ids {
		written[i] = "<" + id + "@" + Domain + ">"
	}
	return strings.Join(written, " ")
}

// atom percent-encodes a name, to stand in an address.
func atom(name string) string {
	var safe strings.Builder
	for _, b := range []byte(name) {
		if r := rune(b); r <= unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("-_+", r)) {
			safe.WriteByte(b)
		} else {
			fmt.Fprintf(&safe, "%%%02X", b)
		}
	}
	return safe.String()
}

func mailbox(name, address string) string {
	if strings.Contains(name, "=?") {
		return encodedWords(name) + " <" + address + ">"
	}
	return (&mail.Address{Name: name, Address: address}).String()
}

// headerText encodes whatever a reader would not get back as it is.
func headerText(text string) string {
	if strings.Contains(text, "=?") || strings.Join(strings.Fields(text), " ") != text {
		return encodedWords(text)
	}
	return mime.QEncoding.Encode("utf-8", text)
}

// encodedWords encodes even ASCII, which package mime cannot be made to do.
func encodedWords(text string) string {
	const runesPerWord = 11 // at four bytes each, they fit the limit of 75 characters
	var words []string
	for runes := range slices.Chunk([]rune(text), runesPerWord) {
		words = append(words, "=?utf-8?b?"+base64.StdEncoding.EncodeToString([]byte(string(runes)))+"?=")
	}
	return strings.Join(words, " ")
}
