package mail

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"github.com/causerie-chat/causerie/chat"
)

const (
	parentID   = "0123456789abcdef.7"
	inReplyTo  = "In-Reply-To: <" + parentID + "@causerie.invalid>\n"
	plainPart  = "--b\nContent-Type: text/plain\n\nplain\n"
	mixed      = "Content-Type: multipart/mixed; boundary=b\n\n"
	eitherPart = "Content-Type: multipart/alternative; boundary=b\n\n"
)

func TestReadDraft(t *testing.T) {
	for message, want := range map[string]chat.Draft{
		"Subject: a -- b\n\n\n  /quit\n.\n>From me\n\n":                           {Subject: "a -- b", Text: "  /quit\n.\n>From me"},
		"From me@here Mon Mar  2 12:00:00 2026\r\nTo: x\r\n\r\none\r\ntwo\r\n":    {Text: "one\ntwo"},
		"\uFEFFSubject: =?iso-8859-1?q?caf=E9?=\n noir\r\r\nno blank line\n\nend": {Subject: "café noir", Text: "no blank line\n\nend"},
		"Subject: old Mac\r\rone\rtwo\r":                                          {Subject: "old Mac", Text: "one\ntwo"},
		"note: no header\n\nat all":                                               {Text: "note: no header\n\nat all"},
		"From me to you\n":                                                        {Text: "From me to you"},
		"Content-Type: text/plain; charset=unknown-8bit\n\ncafé":                  {Text: "café"},
		"Content-Type: text/plain; format=flowed\n\none \ntwo\n":                  {Text: "one two"},
		eitherPart + plainPart + "--b\nContent-Type: text/html\n\nrich\n--b--\n":  {Text: "plain"},
		inReplyTo + "Subject: AW: Lunch\n\nyes":                                   {ReplyTo: parentID, Text: "yes"},
		inReplyTo + "Subject: Dinner (was: Lunch)\n\nyes":                         {ReplyTo: parentID, Subject: "Dinner (was: Lunch)", Text: "yes"},
		"References: <x@y> <" + parentID + ".conflict1-ab@causerie.invalid>\n\nx": {ReplyTo: parentID, Text: "x"},
	} {
		if got, _, err := (ReadOptions{}).ReadDraft(strings.NewReader(message)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q:\ngot %+v, %v\nwant %+v", message, got, err, want)
		}
	}
	message := "Bcc: d\nTo: a,\n b\nCc: c\n\n\xe4\xe0"
	got, fields, err := ReadOptions{Charset: charmap.Windows1251}.ReadDraft(strings.NewReader(message))
	if err != nil || got.Text != "да" || !slices.Equal(fields, []string{"a, b", "c", "d"}) {
		t.Errorf("got %+v for %q, %v", got, fields, err)
	}
}

func TestReadDraftLeavesNothingOut(t *testing.T) {
	for message, cause := range map[string]string{
		mixed + plainPart + "--b\nContent-Type: image/png\n\nPNG\n--b--\n":                     "attachment",
		mixed + plainPart + "--b\nContent-Disposition: inline; filename=a.txt\n\nx\n--b--\n":   "attachment",
		mixed + plainPart + "--b\nContent-Type: message/rfc822\n\nTo: a\n\nx\n--b--\n":         "attachment",
		eitherPart + plainPart + "--b\nContent-Type: application/pdf\n\nPDF\n--b--\n":          "attachment",
		"Content-Disposition: attachment\n\nx":                                                 "attachment",
		mixed + plainPart:                                                                      "cut short",
		mixed + "no parts":                                                                     "damaged",
		"Content-Transfer-Encoding: base64\n\naGVsbG8h!!!":                                     "damaged",
		"Subject: x\n\ncaf\xe9":                                                                "--encoding",
		"In-Reply-To: <own-copy@laptop>\nReferences: <" + parentID + "@causerie.invalid>\n\nx": "own-copy@laptop",
		strings.Repeat("x", maxMessage+1):                                                      "4 MiB",
	} {
		if _, _, err := (ReadOptions{}).ReadDraft(strings.NewReader(message)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.200q: got %v, want %q", message, err, cause)
		}
	}
}
