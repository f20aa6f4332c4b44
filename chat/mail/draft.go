package mail

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/emersion/go-message/textproto"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/unpack"
)

var (
	// ownID also matches the id of a conflicting version, and finds its post's.
	ownID = regexp.MustCompile(`^([0-9a-f]{16}\.\d+)(?:\.conflict[^@]*)?@(?i:` + regexp.QuoteMeta(Domain) + `)$`)
	// replyPrefix is "Re:", and its like in other languages.
	replyPrefix  = regexp.MustCompile(`^\pL{1,5}(?:\[\d+\])?\s?[:：]`)
	leadingBlank = regexp.MustCompile(`^\s*\n`)
	draftField   = regexp.MustCompile(`(?im)^(?:from|to|cc|bcc|date|subject|in-reply-to|references|message-id|mime-version|content-[a-z-]+)[ \t]*:`)
)

// ReadDraft reads one mail as a mail reader hands it to sendmail, and returns it as
// a draft with no recipients, and its To, Cc and Bcc fields as they stand. A mail
// that cannot be posted whole and exactly is an error.
func (o ReadOptions) ReadDraft(r io.Reader) (draft chat.Draft, recipients []string, err error) {
	content, err := io.ReadAll(io.LimitReader(unpack.Text(r, nil), maxMessage+1))
	switch {
	case err != nil:
		return draft, nil, fmt.Errorf("cannot read the mail: %w", err)
	case len(content) > maxMessage:
		return draft, nil, fmt.Errorf("the mail has over %d MiB, and a post holds %d KiB of text and no attachment", maxMessage>>20, chat.MaxText>>10)
	}
	header, body := splitDraft(content)
	m := &mailing{charset: o.Charset, remarks: map[remark]bool{}, strict: true}
	draft.Text = leadingBlank.ReplaceAllString(strings.TrimRightFunc(m.textOf(header, body, 0), unicode.IsSpace), "")
	draft.Subject = strings.TrimSpace(m.decodeWords(header.Get("Subject")))
	switch {
	case m.remarks[attachments]:
		return draft, nil, errors.New("the mail has an attachment or an encrypted part, and a post holds only text")
	case m.remarks[damaged]:
		return draft, nil, errors.New("the mail's MIME encoding is damaged or cut short")
	case m.remarks[guessedCharset]:
		return draft, nil, errors.New("the mail's charset is missing, unknown or wrong: send it in UTF-8, or give --encoding")
	}
	if draft.ReplyTo, err = m.answered(header); draft.ReplyTo != "" && replyPrefix.MatchString(draft.Subject) {
		draft.Subject = "" // it is the thread's
	}
	for _, name := range []string{"To", "Cc", "Bcc"} {
		for _, field := range header.Values(name) {
			recipients = append(recipients, m.decodeText("", []byte(field)))
		}
	}
	return draft, recipients, err
}

// splitDraft ends the header at the first line that is no field, as sendmail does.
// Text with none of the usual fields is all body, even if it starts like "note: ".
func splitDraft(content []byte) (textproto.Header, []byte) {
	if !bytes.Contains(content, []byte("\n")) {
		content = bytes.ReplaceAll(content, []byte("\r"), []byte("\n"))
	}
	content = bytes.TrimRight(lineEnd.ReplaceAll(content, []byte("\n")), "\x1a")
	rest := bytes.TrimLeft(content, " \t\n")
	if first, others, _ := bytes.Cut(rest, []byte("\n")); envelopeLine.Match(first) {
		rest = others
	}
	end := 0
	for line := range bytes.Lines(rest) {
		folded := end > 0 && (line[0] == ' ' || line[0] == '\t') && len(bytes.TrimSpace(line)) > 0
		if !folded && !fieldStart.Match(line) {
			break
		}
		end += len(line)
	}
	if !draftField.Match(rest[:end]) {
		return textproto.Header{}, content
	}
	header, _ := splitHeader(rest[:end])
	return header, rest[end:]
}

var lineEnd = regexp.MustCompile(`\r+\n`)

// answered returns the id of the post that a mail answers, if any. A parent that
// is no post is an error: it may be a mail reader's own copy of a direct message.
func (m *mailing) answered(header textproto.Header) (string, error) {
	if m.link(header); len(m.ancestors) == 0 {
		return "", nil
	}
	parents := m.ancestors[:min(m.named, len(m.ancestors))]
	if i := slices.IndexFunc(parents, ownID.MatchString); i >= 0 {
		return ownID.FindStringSubmatch(parents[i])[1], nil
	}
	return "", fmt.Errorf("the mail answers %q, which is no post: answer the post in the Maildir, or remove In-Reply-To and References", clip(parents[0], 200))
}
