package mail

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/causerie-chat/causerie/chat/scenario"
)

const envelope = "From someone@example.org Mon Mar  2 12:00:00 2026\n"

// fromAnn is an entry with further header lines and a body.
func fromAnn(header, body string) string {
	return envelope + "From: Ann <ann@example.org>\n" + header + "\n" + body + "\n\n"
}

// linked is an entry whose text is its id, and whose references are the rest.
func linked(id string, references ...string) string {
	header := "Message-ID: <" + id + "@x>\n"
	if len(references) > 0 {
		header += "References: <" + strings.Join(references, "@x>\n <") + "@x>\n"
	}
	return fromAnn(header, id)
}

func mustRead(t *testing.T, mbox string) *Archive {
	t.Helper()
	if !IsArchive([]byte(mbox)) {
		t.Fatalf("not told as an archive: %.100q", mbox)
	}
	a, err := Read(strings.NewReader(mbox), scenario.MaxPeers)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func checkRemarks(t *testing.T, a *Archive, want ...remark) {
	t.Helper()
	if got := slices.Sorted(maps.Keys(a.remarks)); !slices.Equal(got, want) {
		t.Errorf("want remarks %v, got %v:\n%s", want, got, a.Report())
	}
}

var bodies = []struct {
	name, header, body, want string
	remarks                  []remark
}{
	{"UTF-8, undeclared", "", "déjà", "déjà", nil},
	{"Latin-1, undeclared", "", "d\xe9j\xe0\ndéjà", "déjà\ndéjà", []remark{guessedCharset}},
	{"KOI8-R", "Content-Type: text/plain; charset=KOI8-R\n", "\xc4\xc1", "да", nil},
	{"ISO-2022-JP", "Content-Type: text/plain; charset=iso-2022-jp\n", "\x1b$BF|K\\\x1b(B", "日本", nil},
	{"unknown charset", "Content-Type: text/plain; charset=x-lost\n", "plain", "plain", []remark{guessedCharset}},
	{"quoted-printable", "Content-Type: text/plain; charset=iso-8859-1\nContent-Transfer-Encoding: Quoted-Printable\n", "=93caf=\n=E9=94", "“café”", nil},
	{"base64", "Content-Transfer-Encoding: base64\n", "YQ0KYg==", "a\nb", nil},
	{"base64 and a list's footer", "Content-Transfer-Encoding: base64\n", "YWJj\n____\nthe list", "abc", []remark{damaged}},
	{"mboxo and mboxrd", "", "a\n>From b\n>>From c\n> From d", "a\nFrom b\n>From c\n> From d", nil},
	{"unquoted From", "", "a\n\nFrom here\nNote: b\n\nFrom 10:00 in 2026\nwe go", "a\n\nFrom here\nNote: b\n\nFrom 10:00 in 2026\nwe go", nil},
	{"pasted patch", "", "From 1a2b Mon Sep 17 00:00:00 2001\nFrom: Bo", "From 1a2b Mon Sep 17 00:00:00 2001\nFrom: Bo", nil},
	{"badly folded header", "X-Long: one\ntwo words\nContent-Transfer-Encoding: base64\n", "YWJj", "abc", nil},
	{"HTML only", "Content-Type: text/html\n", "<title>t</title><style>p{}</style><p>a &amp;\n<b>b</b></p><blockquote>c<br>d</blockquote><pre> e\nf</pre>", "a & b\n> c\n> d\n e\nf", nil},
	{"enriched", "Content-Type: text/enriched\n", "<bold>Hi</bold> 1\n<< 2\n\n<color><param>red</param>a</color>\n\n\n<nofill>b\nc</nofill>", "Hi 1 < 2\na\n\nb\nc", nil},
	{"richtext", "Content-Type: text/richtext\n", "<Bold>1</Bold>\n<lt> 2<comment>x</comment><nl>a", "1 < 2\na", nil},
	{"flowed", "Content-Type: text/plain; format=Flowed\n", ">> a \n>> b \n> c\n From \nd\n-- \ne", ">> a b\n> c\nFrom d\n-- \ne", nil},
	{"flowed without spaces", "Content-Type: text/plain; format=flowed; delsp=yes\n", "日 \n本", "日本", nil},
	{"invitation", "Content-Type: multipart/mixed; boundary=b\n", "--b\n\ntext\n--b\nContent-Type: text/calendar\n\nBEGIN:VCALENDAR\n--b--", "text", []remark{attachments}},
	{"alternatives", "Content-Type: multipart/alternative; boundary=b\n", "--b\n\nplain\n--b\nContent-Type: text/html\n\nrich\n--b--", "plain", nil},
	{"empty alternative", "Content-Type: multipart/alternative; boundary=b\n", "--b\n\n\n--b\nContent-Type: text/html\n\nrich\n--b--", "rich", nil},
	{"attachment", "Content-Type: multipart/mixed; boundary==_b\n", "--=_b\n\none\n--=_b\nContent-Type: image/png\n\nPNG\n--=_b\n\ntwo\n--=_b--", "one\n\ntwo", []remark{attachments}},
	{"signed", "Content-Type: multipart/signed; boundary=b\n", "--b\n\ntext\n--b\nContent-Type: application/pgp-signature\n\nsig\n--b--", "text", nil},
	{"unclosed multipart", "Content-Type: multipart/mixed; boundary=b\n", "--b\n\ntext", "text", []remark{damaged}},
	{"flattened multipart", "Content-Type: multipart/mixed; boundary=b\n", "text", "text", nil},
	{"wrapped", "Content-Type: message/rfc822\n", "Content-Type: text/html\n\n<i>inner</i>", "inner", nil},
	{"endless wrapping", "Content-Type: message/rfc822\n", strings.Repeat("Content-Type: message/rfc822\n\n", 20) + "deep", "", []remark{attachments}},
}

func TestBodies(t *testing.T) {
	for _, c := range bodies {
		t.Run(c.name, func(t *testing.T) {
			a := mustRead(t, fromAnn(c.header, c.body)+linked("next"))
			if len(a.Posts) != 2 || a.Posts[0].Text != c.want || a.Posts[1].Text != "next" {
				t.Errorf("want %q and the next message, got %+v", c.want, a.Posts)
			}
			checkRemarks(t, a, c.remarks...)
		})
	}
}

func TestOversizedMessagesAreCut(t *testing.T) {
	for _, size := range []int{maxText, maxMessage} {
		a := mustRead(t, fromAnn("", "a"+strings.Repeat("é", size))+linked("next"))
		if text := a.Posts[0].Text; text != "a"+strings.Repeat("é", (maxText-1)/2) || a.Posts[1].Text != "next" {
			t.Errorf("%d letters became %d bytes", size, len(text))
		}
		checkRemarks(t, a, cutShort)
	}
}

func TestSenders(t *testing.T) {
	var mbox string
	var want []string
	for _, c := range [][2]string{
		{"ann at example.org (Ann Lee)", "Ann Lee"},
		{`"Lee, Ann" <ANN@example.org>`, "Ann Lee"},
		{"Ann Lee <another@example.org>", "Ann Lee 2"},
		{"bo at example.org", "bo"},
		{"cy at example.org (cy at example.org)", "cy"},
		{"zoe at example.org (=?ISO-8859-2?Q?Zo=EB_=A3?=)", "Zoë Ł"},
		{"Di via Talk <talk@example.org>", "Di"},
		{`"'Ed' via Talk" <talk@example.org>`, "Ed"},
		{"", "someone"},
	} {
		mbox, want = mbox+envelope+"From: "+c[0]+"\n\ntext\n\n", append(want, c[1])
	}
	a := mustRead(t, mbox+"From - Mon Mar  2 12:00:00 2026\nSubject: nobody's\n\ntext\n")
	if got := speakers(a); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	checkRemarks(t, a, noSender)
}

func TestPeopleAtOneAddress(t *testing.T) {
	for _, c := range []struct{ address, names, want string }{
		{"bot@x", "ann|bob|Ann", "ann|bob|ann"},
		{"bot@x", "|John Doe|John Roe|Doe, John|", "bot|bot|John Roe|bot|bot"},
		{"jira@x", "Jira|Ann (Jira)|Bob (Jira)", "Jira|Ann (Jira)|Bob (Jira)"},
		{"me@x", "Zoë|Zoe Lee|Z. Lee|me@x", "Zoë|Zoë|Zoë|Zoë"},
		{"rsmith@x", "Bob Smith|Robert Smith", "Bob Smith|Bob Smith"},
		{"7c1e@causerie.invalid", "ann|bob", "ann|ann"},
	} {
		var mbox string
		for name := range strings.SplitSeq(c.names, "|") {
			mbox += fmt.Sprintf("%sFrom: %q <%s>\n\ntext\n\n", envelope, name, c.address)
		}
		a := mustRead(t, mbox)
		got := speakers(a)
		if strings.Join(got, "|") != c.want || len(a.remarks[sharedAddress]) != len(got)-strings.Count(c.want+"|", got[0]+"|") {
			t.Errorf("%s at %s are %q, and the report is %s", c.names, c.address, got, a.Report())
		}
	}
}

func speakers(a *Archive) (names []string) {
	for _, post := range a.Posts {
		names = append(names, post.Speaker)
	}
	return names
}

func TestTheQuietestSendersShareAPeer(t *testing.T) {
	var mbox string
	for _, name := range []string{"a", "b", "others", "b", "others", "c"} {
		mbox += envelope + "From: " + name + "@x\n\ntext\n\n"
	}
	a, err := Read(strings.NewReader(mbox), 3)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := speakers(a), []string{"others", "b", "others 2", "b", "others 2", "others"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if lines := a.remarks[sharedPeer]; !slices.Equal(lines, []place{{line: 1}, {line: 26}}) {
		t.Errorf("reported lines %v", lines)
	}
}

// shape writes each post's text, with "<" and its parent's.
func shape(a *Archive) string {
	var words []string
	for _, post := range a.Posts {
		for _, parent := range post.Parents {
			post.Text += "<" + a.Posts[parent].Text
		}
		words = append(words, post.Text)
	}
	return strings.Join(words, " ")
}

func TestThreads(t *testing.T) {
	for _, c := range []struct {
		name, mbox, want string
		remarks          []remark
	}{
		{"in order", linked("a") + linked("b", "a") + linked("c", "a", "b"), "a b<a c<b", nil},
		{"newest first", linked("c", "a", "b") + linked("x") + linked("b", "a") + linked("a"), "x a b<a c<b", []remark{beforeParent}},
		{"missing parent", linked("b", "a"), "b", []remark{orphaned}},
		{"missing link", linked("a") + linked("c", "a", "b"), "a c<a", []remark{adopted}},
		{"own parent", linked("a", "a"), "a", []remark{inCycle}},
		{"cycle", linked("a", "c") + linked("b", "a") + linked("c", "b"), "a b<a c<b", []remark{inCycle}},
		{"copy", linked("a") + linked("a") + linked("b", "a"), "a b<a", []remark{copied}},
		{"repeated id", linked("a") + fromAnn("Message-ID: <a@x>\n", "z") + linked("b", "a"), "a z b<a", []remark{repeatedID}},
		{"no ids", fromAnn("", "a") + fromAnn("", "a"), "a a", nil},
		{"prose", linked("a") + fromAnn("In-Reply-To: <ann@example.org>'s message of Monday <a@x>\n", "b"), "a b<a", nil},
		{"encoded parent", linked("a") + fromAnn("In-Reply-To: =?utf-8?q?=3Ca=40x=3E?=\n", "b"), "a b<a", nil},
		{"encoded in pieces", linked("a") + fromAnn("References: =?utf-8?q?=3Cz=40x=3E_=3Ca?=\n =?utf-8?b?QHg+?=\n", "b"), "a b<a", nil},
		{"encoded id", fromAnn("Message-ID: =?iso-8859-1?q?=3Ca=40x=3E?=\n", "a") + linked("b", "a"), "a b<a", nil},
		{"no brackets", linked("a") + fromAnn("In-Reply-To: a@x\n", "b"), "a b<a", nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			a := mustRead(t, c.mbox)
			if got := shape(a); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
			checkRemarks(t, a, c.remarks...)
		})
	}
}

func TestAnyLinksGiveEachPostOnceAfterItsParent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		size, mbox, parents := 1+random.IntN(12), "", map[string]string{}
		for i := range size {
			id, parent := fmt.Sprint(i), fmt.Sprint(random.IntN(size+2))
			mbox, parents[id] = mbox+linked(id, parent), parent
		}
		a, seen := mustRead(t, mbox), map[string]bool{}
		for i, post := range a.Posts {
			seen[post.Text] = true
			if len(post.Parents) > 0 && (post.Parents[0] >= i || a.Posts[post.Parents[0]].Text != parents[post.Text]) {
				t.Fatalf("%v became %s", parents, shape(a))
			}
			// A link may be lost only if it leads out of the archive or round to its start.
			ancestor := parents[post.Text]
			for step := 0; step < size && ancestor != post.Text; step++ {
				ancestor = parents[ancestor]
			}
			if len(post.Parents) == 0 && parents[parents[post.Text]] != "" && ancestor != post.Text {
				t.Fatalf("%v lost a link: %s", parents, shape(a))
			}
		}
		if len(seen) != size || len(a.Posts) != size {
			t.Fatalf("%v became %s", parents, shape(a))
		}
	}
}

func compress(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text) // a buffer takes all
	w.Close()
	return packed.String()
}

func TestFilesAsTheyAreSaved(t *testing.T) {
	plain := linked("a") + fromAnn("Subject: Re: déjà\nIn-Reply-To: <a@x>\n", "één\n>From two")
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		wide, _ := unicode.UTF16(order, mark).NewEncoder().String(plain) // it is valid
		return wide
	}
	want := []scenario.Post{{Speaker: "Ann", Text: "a"}, {Speaker: "Ann", Text: "één\nFrom two", Subject: "Re: déjà", Parents: []int{0}}}
	for name, mbox := range map[string]string{
		"plain": plain, "marked": "\uFEFF" + plain, "blank lines first": "\n\n" + plain, "unended": strings.TrimSpace(plain),
		"CRLF": strings.ReplaceAll(plain, "\n", "\r\n"), "CR": strings.ReplaceAll(plain, "\n", "\r"), "gzip": compress(plain),
		"UTF-16LE": utf16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		if got := mustRead(t, mbox).Posts; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestASingleMessage(t *testing.T) {
	const body = ">From one\n\n" + envelope + "From: two"
	plain := strings.Repeat("Received: by a relay\n", 500) + "From: Ann <ann@example.org>\nSubject: Lunch\n\n" + body
	for _, eml := range []string{plain, "\uFEFF\n" + plain, compress(plain), strings.ReplaceAll(plain, "\n", "\r\n"), strings.ReplaceAll(plain, "\n", "\r") + "\n"} {
		if got := mustRead(t, eml).Posts; !reflect.DeepEqual(got, []scenario.Post{{Speaker: "Ann", Subject: "Lunch", Text: body}}) {
			t.Errorf("%.30q gave %+v", eml, got)
		}
	}
}

func TestACharsetForTextThatDeclaresNone(t *testing.T) {
	mbox := fromAnn("Subject: \xc4\xe0\n", "\xc4\xe0\nДа") + fromAnn("Content-Type: text/plain; charset=koi8-r\n", "\xe4\xc1")
	a, err := ReadOptions{MaxSpeakers: 1, Charset: charmap.Windows1251}.Read(strings.NewReader(mbox))
	if err != nil || a.Posts[0].Subject != "Да" || shape(a) != "Да\nДа Да" {
		t.Fatalf("got %+v and %v", a, err)
	}
	checkRemarks(t, a)
}

func TestACutDownloadIsReported(t *testing.T) {
	packed := compress(linked("a") + linked("b", "a"))
	a := mustRead(t, packed[:len(packed)-4])
	if got := shape(a); got != "a b<a" {
		t.Errorf("got %q", got)
	}
	checkRemarks(t, a, endsEarly)
}

func TestWhatIsNoArchive(t *testing.T) {
	for _, text := range []string{"", "peers From\nFrom : hello\n", "peers From To\nFrom: a@b\nTo: c\n", "From: !m\nP2: ?m\n", compress("peers a b\n"), "\x1f\x8b"} {
		if _, err := Read(strings.NewReader(text), 10); err == nil || IsArchive([]byte(text)) {
			t.Errorf("%q passes for an archive", text)
		}
	}
	broken := errors.New("the disk is gone")
	if _, err := Read(io.MultiReader(strings.NewReader(linked("a")), iotest.ErrReader(broken)), 10); !errors.Is(err, broken) {
		t.Errorf("a failed read gave %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range bodies {
		f.Add(fromAnn(c.header, c.body) + linked("b", "a") + linked("a", "b"))
	}
	f.Fuzz(func(t *testing.T, mbox string) {
		a, err := Read(strings.NewReader(mbox), 3)
		if err != nil {
			return
		}
		if skipped := len(a.remarks[noSender]) + len(a.remarks[copied]); len(a.Posts)+skipped != a.messages {
			t.Errorf("messages are lost without a word:\n%s", a.Report())
		}
		for _, post := range a.Posts {
			if !utf8.ValidString(post.Text + post.Subject + post.Speaker) {
				t.Errorf("not UTF-8: %+v", post)
			}
		}
		if s, err := scenario.Conversation("fuzz", a.Posts); err != nil || len(s.Peers) > 3 {
			t.Errorf("cannot be replayed by 3 peers: %v", err)
		}
	})
}
