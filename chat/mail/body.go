package mail

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"regexp"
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

// textOf returns what a reader would see of a message or of one of its parts.
func (m *mailing) textOf(header textproto.Header, body []byte, depth int) string {
	kind, parameters := contentType(header)
	attached := depth > 0 && strings.HasPrefix(strings.ToLower(header.Get("Content-Disposition")), "attachment")
	switch {
	case strings.HasSuffix(kind, "-signature"):
		return ""
	case attached || depth > maxNesting:
	case strings.HasPrefix(kind, "multipart/"):
		return m.textOfParts(kind, parameters["boundary"], body, depth+1)
	case kind == "message/rfc822":
		header, body = splitHeader(m.decodeTransfer(header, body))
		return m.textOf(header, body, depth+1)
	case kind == "text/html":
		return htmlText(m.decodeText(parameters["charset"], m.decodeTransfer(header, body)))
	case strings.HasPrefix(kind, "text/") || !strings.Contains(kind, "/"):
		return strings.ReplaceAll(m.decodeText(parameters["charset"], m.decodeTransfer(header, body)), "\r\n", "\n")
	}
	m.remarks[attachments] = true
	return ""
}

var looseParameter = regexp.MustCompile(`(?i)\b(boundary|charset)\s*=\s*(?:"([^"]*)"|([^\s;"]+))`)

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
		return m.decodeText("", body) // an archiver has flattened it
	}
	var texts []string
	parts := textproto.NewMultipartReader(bytes.NewReader(body), boundary)
	for kind != "multipart/alternative" || len(texts) == 0 {
		part, err := parts.NextPart()
		if err != nil {
			if err != io.EOF { //nolint:errorlint // a wrapped EOF is an early one
				m.remarks[damaged] = true
			}
			break
		}
		content, _ := io.ReadAll(part) // NextPart meets the error again
		if text := strings.TrimSpace(m.textOf(part.Header, content, depth)); text != "" {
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
// UTF-8 is taken for Windows-1252, and the report says so.
func (m *mailing) decodeText(charset string, content []byte) string {
	switch strings.ToLower(charset) {
	case "", "utf-8", "utf8", "us-ascii", "ascii":
	default:
		if declared, err := htmlindex.Get(charset); err == nil && declared != encoding.Replacement {
			text, _ := declared.NewDecoder().Bytes(content) // a bad byte becomes U+FFFD
			return string(text)
		}
		m.remarks[guessedCharset] = true
	}
	var text strings.Builder
	for line := range bytes.Lines(content) {
		if !utf8.Valid(line) {
			line, _ = charmap.Windows1252.NewDecoder().Bytes(line) // every byte has a meaning
			m.remarks[guessedCharset] = true
		}
		text.Write(line)
	}
	return text.String()
}
