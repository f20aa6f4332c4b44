package mail

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"mime"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/emersion/go-message"
	"github.com/emersion/go-message/textproto"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

// maxNesting is deeper than any mail that a person wrote.
const maxNesting = 10

// notProse lists the kinds of text that are meant for a program.
var notProse = []string{"text/calendar", "text/vcard", "text/x-vcard", "text/directory", "text/rtf", "text/rfc822-headers"}

// textOf returns what a reader would see of a message or of one of its parts.
func (m *mailing) textOf(header textproto.Header, body []byte, depth int) string {
	kind, parameters := contentType(header)
	disposition := strings.ToLower(header.Get("Content-Disposition"))
	attached := (depth > 0 || m.strict) && strings.HasPrefix(disposition, "attachment")
	if m.strict && (strings.Contains(disposition, "filename") || parameters["name"] != "" || kind == "message/rfc822") {
		attached = true // though it is shown inline
	}
	switch {
	case strings.HasSuffix(kind, "-signature"):
		return ""
	case attached || depth > maxNesting || slices.Contains(notProse, kind):
	case strings.HasPrefix(kind, "multipart/"):
		return m.textOfParts(kind, parameters["boundary"], body, depth+1)
	case kind == "message/rfc822":
		header, body = splitHeader(m.decodeTransfer(header, body))
		return m.textOf(header, body, depth+1)
	case strings.HasPrefix(kind, "text/") || !strings.Contains(kind, "/"):
		text := m.decodeText(parameters["charset"], m.decodeTransfer(header, body))
		return plainText(kind, parameters, strings.ReplaceAll(text, "\r\n", "\n"))
	}
	m.remarks[attachments] = true
	return ""
}

var looseParameter = regexp.MustCompile(`(?i)\b(boundary|charset|format|delsp)\s*=\s*(?:"([^"]*)"|([^\s;"]+))`)

func contentType(header textproto.Header) (kind string, parameters map[string]string) {
	field := header.Get("Content-Type")
	kind, parameters, err := mime.ParseMediaType(field)
	if err == nil {
		return kind, parameters
	}
	parameters = map[string]string{}
	for _, match := range looseParameter.FindAllStringSubmatch(field, -1) {
		parameters[strings.ToLower(match[1])] = match[2] + match[3]
	}
	kind, _, _ = strings.Cut(strings.ReplaceAll(strings.ToLower(field), ";", " "), " ")
	return kind, parameters
}

// textOfParts joins the parts or, of alternatives, takes the first that has any
// text: they come plainest first.
func (m *mailing) textOfParts(kind, boundary string, body []byte, depth int) string {
	if boundary == "" || !bytes.Contains(body, []byte("--"+boundary)) {
		if m.strict {
			m.remarks[damaged] = true
		}
		return m.decodeText("", body) // an archiver has flattened it
	}
	var texts []string
	parts := textproto.NewMultipartReader(bytes.NewReader(body), boundary)
	enough := func() bool { return kind == "multipart/alternative" && len(texts) > 0 }
	for m.strict || !enough() { // a later alternative may hold an attachment
		part, err := parts.NextPart()
		if err != nil {
			if err != io.EOF { //nolint:errorlint // a wrapped EOF is an early one
				m.remarks[damaged] = true
			}
			break
		}
		content, _ := io.ReadAll(part) // NextPart meets the error again
		if text := strings.TrimSpace(m.textOf(part.Header, content, depth)); text != "" && !enough() {
			texts = append(texts, text)
		}
	}
	return strings.Join(texts, "\n\n")
}

// decodeTransfer undoes base64 or quoted-printable, as far as it can.
func (m *mailing) decodeTransfer(header textproto.Header, body []byte) []byte {
	// Without the content type, go-message leaves the charset to decodeText.
	const field = "Content-Transfer-Encoding"
	var bare message.Header
	bare.Set(field, header.Get(field))
	entity, unknown := message.New(bare, bytes.NewReader(body))
	decoded, err := io.ReadAll(entity.Body)
	if errors.Join(unknown, err) != nil {
		m.remarks[damaged] = true
	}
	if err != nil && (len(decoded) == 0 || strings.EqualFold(header.Get(field), quotedPrintable)) {
		return body // more legible than a part of it
	}
	return decoded
}

// decodeText goes by the declared charset. Failing that, a line that is not
// UTF-8 is taken for ReadOptions.Charset or else, with a remark, for Windows-1252.
func (m *mailing) decodeText(charset string, content []byte) string {
	switch strings.ToLower(charset) {
	case "", "utf-8", "utf8", "us-ascii", "ascii", "unknown-8bit":
	default:
		if declared, err := htmlindex.Get(charset); err == nil && declared != encoding.Replacement {
			text, _ := declared.NewDecoder().Bytes(content) // a bad byte becomes U+FFFD
			return string(text)
		}
		m.noteGuess()
	}
	var text strings.Builder
	for line := range bytes.Lines(content) {
		if !utf8.Valid(line) {
			line, _ = cmp.Or[encoding.Encoding](m.charset, charmap.Windows1252).NewDecoder().Bytes(line) // a bad byte becomes U+FFFD
			m.noteGuess()
		}
		text.Write(line)
	}
	return text.String()
}

func (m *mailing) noteGuess() {
	if m.charset == nil {
		m.remarks[guessedCharset] = true
	}
}
