package mail

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"mime"
	netmail "net/mail"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/emersion/go-message"

	"github.com/causerie-chat/causerie/chat"
)

func delivery(id, replyTo, text string) chat.Event {
	return chat.Event{Kind: chat.EventDeliver, Room: "lobby", ID: id, From: id[:1], ReplyTo: replyTo, Text: text, Written: time.Unix(1772452800, 0)}
}

func historyOf(events ...chat.Event) iter.Seq2[chat.Event, error] {
	return func(yield func(chat.Event, error) bool) {
		for _, event := range events {
			if !yield(event, nil) {
				return
			}
		}
	}
}

func mustWrite(t *testing.T, options Options, events ...chat.Event) string {
	t.Helper()
	var mbox strings.Builder
	if err := Write(&mbox, historyOf(events...), options); err != nil {
		t.Fatal(err)
	}
	return mbox.String()
}

// split cuts an archive at every "From " line, as the simplest readers do.
func split(mbox string) []string {
	messages := strings.Split("\n"+strings.TrimSuffix(mbox, "\n"), "\nFrom ")[1:]
	for i := range messages {
		_, messages[i], _ = strings.Cut(messages[i], "\n")
	}
	return messages
}

// fields returns one header field of each message, decoded and without our domain.
func fields(t *testing.T, mbox, name string) (values []string) {
	t.Helper()
	for _, text := range split(mbox) {
		m, err := netmail.ReadMessage(strings.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		value, err := new(mime.WordDecoder).DecodeHeader(strings.ReplaceAll(m.Header.Get(name), "@causerie.invalid", ""))
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, value)
	}
	return values
}

func checkFields(t *testing.T, mbox, name string, want ...string) {
	t.Helper()
	if got := fields(t, mbox, name); !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", name, got, want)
	}
}

func TestAMessageInFull(t *testing.T) {
	reply := delivery("b.1", "a.2", "Yes!\nFrom noon on.")
	reply.From, reply.Ref, reply.Room, reply.Lamport, reply.Violation = "bob", "bob:1", "café.fr", 3, "causal"
	reply.Vector = chat.Counts{{Name: "bob", N: 1}, {Name: "alice", N: 2}}
	reply.Matrix = chat.Matrix{"alice": {{Name: "bob", N: 1}}}
	const want = `From b@causerie.invalid Mon Mar  2 12:00:00 2026
From: "bob" <b@causerie.invalid>
To: =?utf-8?b?I2NhZsOpLmZy?= <caf%C3%A9%2Efr@causerie.invalid>
Date: Mon, 02 Mar 2026 12:00:00 +0000
Subject: Re: Yes!
Message-Id: <b.1@causerie.invalid>
In-Reply-To: <a.2@causerie.invalid>
References: <a.2@causerie.invalid>
List-Id: <caf%C3%A9%2Efr.causerie.invalid>
List-Post: <mailto:caf%25C3%25A9%252Efr@causerie.invalid>
X-Causerie-Ref: bob:1
X-Causerie-Stamp: lamport=3; vector=alice:2 bob:1; matrix=alice>bob:1
X-Causerie-Flags: causal-violation
Mime-Version: 1.0
Content-Type: text/plain; charset=utf-8
Content-Transfer-Encoding: quoted-printable

Yes!
=46rom noon on.

`
	if got := mustWrite(t, Options{}, reply); got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestRepliesThreadInAnyOrder(t *testing.T) {
	root := delivery("a.1", "", "Where?")
	root.Subject = "Lunch"
	mbox := mustWrite(t, Options{}, delivery("c.1", "b.1", "Fine"), delivery("b.1", "a.1", "Here"), root,
		delivery("a.2", "", "No subject\nhere"), delivery("b.2", "a.2", "So I see"))
	checkFields(t, mbox, "Subject", "Re: Lunch", "Re: Lunch", "Lunch", "No subject", "Re: No subject")
	checkFields(t, mbox, "In-Reply-To", "<b.1>", "<a.1>", "", "", "<a.2>")
	checkFields(t, mbox, "References", "<a.1> <b.1>", "<a.1>", "", "", "<a.2>")

	a := mustRead(t, mbox)
	if got := shape(a); got != "Where? Here<Where? Fine<Here No subject\nhere So I see<No subject\nhere" {
		t.Errorf("read back as %q", got)
	}
	if a.Posts[0].Subject != "Lunch" || a.Posts[3].Subject != "" {
		t.Errorf("the subjects are read back as %+v", a.Posts)
	}
}

func TestACycleOfRepliesEnds(t *testing.T) {
	mbox := mustWrite(t, Options{}, delivery("a.1", "a.2", "one"), delivery("a.2", "a.1", "two"), delivery("a.3", "a.3", "three"))
	checkFields(t, mbox, "References", "", "<a.1>", "")
}

func TestAnEndlessThreadKeepsItsRootAndNearestReferences(t *testing.T) {
	e := threads{parents: map[string]string{}, roots: map[string]string{"600": "0"}}
	for i := range 600 {
		e.parents[fmt.Sprint(i+1)] = fmt.Sprint(i)
	}
	if got := e.references("600"); len(got) != 500 || got[0] != "0" || got[1] != "101" || got[499] != "599" {
		t.Errorf("got %v", got)
	}
}

func TestWhatIsMail(t *testing.T) {
	write, direct := delivery("a.1", "", ""), delivery("a.2", "", "secret")
	write.Key, direct.To = "topic", []string{"b", "c"}
	events := []chat.Event{write, direct, delivery("b.1", "a.2", "in public"), {Kind: chat.EventInfo}}
	mbox := mustWrite(t, Options{}, events...)
	if checkFields(t, mbox, "Message-ID", "<b.1>"); strings.Contains(mbox, "secret") {
		t.Errorf("a direct message shows:\n%s", mbox)
	}
	checkFields(t, mustWrite(t, Options{Direct: true}, events...), "To", `"b" <b>, "c" <c>`, `"#lobby" <lobby>`)
}

func TestConflictsHaveIDsOfTheirOwn(t *testing.T) {
	version := delivery("a.1", "", "no")
	version.Kind = chat.EventConflict
	mbox := mustWrite(t, Options{}, delivery("a.1", "", "yes"), version, version, delivery("b.1", "a.1", "which?"))
	if ids := fields(t, mbox, "Message-ID"); ids[0] != "<a.1>" || len(slices.Compact(slices.Sorted(slices.Values(ids)))) != 4 {
		t.Errorf("got %q", ids)
	}
	checkFields(t, mbox, "Subject", "yes", "no", "no", "Re: yes")
}

func TestAGrowingHistoryIsCutWhereItFirstEnded(t *testing.T) {
	events := []chat.Event{delivery("a.1", "", "one")}
	var mbox strings.Builder
	err := Write(&mbox, func(yield func(chat.Event, error) bool) {
		historyOf(events...)(yield)
		events = append(events, delivery("a.2", "a.1", "later"))
	}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	checkFields(t, mbox.String(), "Message-ID", "<a.1>")
}

func TestErrorsAreReturned(t *testing.T) {
	broken := errors.New("broken")
	if err := Write(io.Discard, func(yield func(chat.Event, error) bool) { yield(chat.Event{}, broken) }, Options{}); !errors.Is(err, broken) {
		t.Errorf("a broken history gave %v", err)
	}
	r, w := io.Pipe()
	r.CloseWithError(broken)
	if err := Write(w, historyOf(delivery("a.1", "", "text")), Options{}); !errors.Is(err, broken) {
		t.Errorf("a broken output gave %v", err)
	}
}

func FuzzTextStaysText(f *testing.F) {
	for _, text := range []string{
		"plain", "a\nBcc: b@example.org\n\nFrom x", "From a\n>From b\n\nFrom c\n", "a\rb\r\nc\x00", "=?utf-8?q?x?=", " é  è\t",
		strings.Repeat("x", 75) + "From " + strings.Repeat("y", 1000), "From " + strings.Repeat("z", 70) + " \n", `"<a@b>, \`,
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if text == "" || !utf8.ValidString(text) {
			return
		}
		post := delivery("a.1", "", text)
		post.From, post.Subject = clip(text, 128), clip(text, 256)
		mbox := mustWrite(t, Options{}, post, delivery("b.1", "", "next"))
		checkFields(t, mbox, "Subject", post.Subject, "next")
		m, err := message.Read(strings.NewReader(split(mbox)[0]))
		if err != nil {
			t.Fatal(err)
		}
		if body, err := io.ReadAll(m.Body); err != nil || string(body) != text+"\n" {
			t.Errorf("the body became %q (%v)", body, err)
		}
		if from, err := netmail.ParseAddress(m.Header.Get("From")); err != nil || from.Address != "a@causerie.invalid" {
			t.Errorf("the sender became %v (%v)", from, err)
		}
		if strings.Contains(mbox, "\n>From ") {
			t.Errorf("a reader would take away a \">\":\n%s", mbox)
		}
	})
}
