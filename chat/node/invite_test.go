package node

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

const somePeer = "/p2p/12D3KooWE14r1k7nNxLWm7eY3AkE38MGjNHdS3iHeC9rkD3xfw2U"

var sample = invite{
	room:  chat.Room{Name: "café", Secret: []byte(strings.Repeat("s", secretSize))},
	addrs: []string{"/ip4/127.0.0.1/tcp/4001" + somePeer, "/ip6/::1/udp/4001/quic-v1" + somePeer},
}

func sampleText(t testing.TB) string {
	text, err := sample.encode()
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestAnInviteSurvivesMail(t *testing.T) {
	text := sampleText(t)
	for _, copied := range []string{text, strings.ToUpper(text), text[:70] + "\r\n  " + text[70:] + "\n"} {
		if got, err := parseInvite(copied); err != nil || !reflect.DeepEqual(got, sample) {
			t.Errorf("%q gave %+v, %v", copied, got, err)
		}
	}
}

func TestEveryCutAndSlipInAnInviteIsNoticed(t *testing.T) {
	text := sampleText(t)
	for i := range len(text) {
		other := map[bool]string{true: "b", false: "a"}[text[i] == 'a']
		spoilt := []string{text[:i] + other + text[i+1:], text[:i] + text[i+1:]}
		if i >= len(invitePrefix) {
			spoilt = append(spoilt, text[:i])
		}
		for _, bad := range spoilt {
			_, err := resolve("", bad)
			if !errors.Is(err, ErrBadInput) || !strings.Contains(err.Error(), "mistyped") || strings.Contains(err.Error(), text[20:40]) {
				t.Fatalf("%q gave %v", bad, err)
			}
		}
	}
}

func FuzzInvite(f *testing.F) {
	f.Add(sampleText(f))
	f.Add("#Lobby")
	f.Fuzz(func(t *testing.T, text string) {
		note, err := resolve("", text)
		if (err == nil && checkName(note.Name) != nil) || (err != nil && !errors.Is(err, ErrBadInput)) {
			t.Errorf("%q gave %+v, %v", text, note, err)
		}
	})
}

func TestPastAddressesDoNotPushTheRelayOutOfAnInvite(t *testing.T) {
	const relay = "/dns4/relay.example/tcp/4001/p2p/12D3KooWD3eckifWpRn9wQpMG9R9hX3sD158z7EqHWmweQAJU5SA"
	on := func(network int) (own []string) {
		for host := range maxOwnAddrs {
			own = append(own, fmt.Sprintf("/ip4/10.0.%d.%d/tcp/1%s", network, host, somePeer))
		}
		return own
	}
	atHome := inviteAddrs(on(1), []string{relay}, nil)
	if inClass := inviteAddrs(on(2), nil, atHome); !slices.Equal(inClass[:maxOwnAddrs+1], append(on(2), relay)) {
		t.Errorf("the second invite has %q", inClass)
	}
}
