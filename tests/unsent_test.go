package tests

import (
	"io"
	"net"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// slowRoute returns another address of a member, through a proxy on loopback that
// takes some time to open each connection.
func slowRoute(t *testing.T, member *process, delay time.Duration) string {
	port := regexp.MustCompile(`^/ip4/127\.0\.0\.1/tcp/(\d+)`)
	addr := member.ready.Addrs[slices.IndexFunc(member.ready.Addrs, port.MatchString)]
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			time.AfterFunc(delay, func() {
				defer near.Close()
				if far, err := net.Dial("tcp", "127.0.0.1:"+port.FindStringSubmatch(addr)[1]); err == nil {
					defer far.Close()
					go io.Copy(far, near) //nolint:errcheck // either end may hang up
					_, _ = io.Copy(near, far)
				}
			})
		}
	}()
	_, proxyPort, _ := net.SplitHostPort(listener.Addr().String())
	return port.ReplaceAllString(addr, "/ip4/127.0.0.1/tcp/"+proxyPort)
}

func TestAScriptWaitsForANamedPeerThatIsSlowToMeet(t *testing.T) {
	t.Parallel()
	keeper := newMachine(t).join("keeper")
	keeper.say("one", "two", "/set build red")
	keeper.awaitText(chat.EventDeliver, "/set build red")
	newMachine(t).succeed("/set build green\n", "join", "--nick", "ci", "--ephemeral", "--peer", slowRoute(t, keeper, 2500*time.Millisecond))
	keeper.awaitText(chat.EventDeliver, "/set build green")
	if value := keeper.do("/get build", chat.EventValue).Value; value != "green" {
		t.Errorf("the build is %s", value)
	}
}

func TestAScriptIsToldWhenNobodyHasItsPost(t *testing.T) {
	t.Parallel()
	gone := newMachine(t).join("gone")
	gone.leave()
	for _, c := range []struct {
		script, flags, want string
		status              int
	}{
		{"hello\nagain", "--ephemeral --peer " + gone.ready.Addrs[0], "! nobody has your last 2 posts", 1},
		{"hello\n/quit", "--ephemeral --peer " + gone.ready.Addrs[0], "! nobody has your last post", 1},
		{"hello", "--peer " + gone.ready.Addrs[0], "goes out when you next meet", 0},
		{"hello", "--ephemeral", "* Nobody has your last post", 0},
		{"/who", "--ephemeral --peer " + gone.ready.Addrs[0], "ci (you", 0},
	} {
		result := newMachine(t).run(c.script, append([]string{"join", "--nick", "ci"}, strings.Fields(c.flags)...)...)
		if result.status != c.status || !strings.Contains(result.stdout, c.want) {
			t.Errorf("%q with %s: got %+v", c.script, c.flags, result)
		}
	}
}
