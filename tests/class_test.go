package tests

import (
	"bufio"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// classLinks is the first line of "causerie class --json".
type classLinks struct{ Event, Students, Teacher string }

func startClass(t *testing.T, command *exec.Cmd) (links classLinks) {
	t.Helper()
	stdout, err := command.StdoutPipe()
	check(t, err)
	command.Stderr = os.Stderr
	check(t, command.Start())
	t.Cleanup(func() { _ = command.Wait() }) // the end of the test has killed it
	first, err := bufio.NewReader(stdout).ReadBytes('\n')
	check(t, err)
	if err := json.Unmarshal(first, &links); err != nil || links.Event != "class" {
		t.Fatalf("the first line is %s", first)
	}
	return links
}

// replyToLast answers the last post by keyboard alone.
func (p tab) replyToLast(text string) {
	p.t.Helper()
	p.until(`!find("#line").focus()`)
	p.press("ArrowUp", 38)
	p.press("Enter", 13)
	p.see("#replying", "Reply to")
	p.enter("#line", text)
}

func TestClassSeesAViolationAndItsCure(t *testing.T) {
	t.Parallel()
	browser, m := startChromium(t), newMachine(t)
	links := startClass(t, m.command("class", "--json", "--http", "127.0.0.1:0", "--mode", "raw"))
	teacher, bob, carol := browser.open(links.Teacher, 1280, 720), browser.open(links.Students, 1280, 720), browser.open(links.Students, 360, 640)
	teacher.until(`location.pathname === "/teacher" && find("#qr").naturalWidth > 0`)
	bob.enter("#nick", "bob")
	carol.enter("#nick", "carol")
	alice := m.join("alice", "class", "--ephemeral")
	alice.awaitPeer("bob", chat.PeerJoined)
	alice.awaitPeer("carol", chat.PeerJoined)
	teacher.see("#people", "alice terminal")
	teacher.see("#here-title", "3 here")

	const question = `<img src=x onerror="document.title=1">?`
	carol.enter("#line", "/hold alice")
	carol.see("#faults", "hold alice")
	alice.say(question)
	bob.see(".post .text", question)
	bob.replyToLast("Yes")
	carol.see(".violation", "Causal violation: shown before alice:1")
	carol.click(".violation button", "Why?")
	carol.see("#why", "alice:1")
	carol.see("#why .lacking", "only 0")
	carol.click("#why button", "")
	carol.see("#present", "3 here")
	teacher.see("#caption", "carol saw bob:1 before alice:1")
	teacher.until(`find("#diagram")?.naturalWidth > 0`)
	teacher.see("#modes tr", "raw1")
	if answer := alice.awaitText(chat.EventDeliver, "Yes"); answer.From != "bob" || answer.ReplyTo != alice.awaitText(chat.EventSend, question).ID {
		t.Errorf("the terminal got %+v", answer)
	}

	teacher.click("#new-round", "")
	carol.see("#empty", "")
	teacher.see("#round-title", "Round 2")
	teacher.click("fieldset label", "causal")
	carol.until(`find("#mode").value === "causal" && !find("#faults", "hold")`)
	carol.enter("#line", "/hold alice")
	carol.see("#faults", "hold alice")
	alice.say("Again?")
	bob.see(".post", "Again?")
	bob.replyToLast(strings.Repeat("Yes", 100))
	carol.see(".wait", "needs alice:2")
	carol.load("Page.reload", parameters{})
	carol.see(".wait", "needs alice:2")
	carol.enter("#line", "/release alice")
	carol.see(".post + .post", "YesYes")
	carol.until(`!find(".violation") && !find(".wait") && find("#clock", "alice 2") && find("#posts").scrollWidth <= 360`)

	// A terminal is an equal: it takes part in total order, and gets sealed messages.
	alice.do("/mode total", chat.EventMode)
	carol.enter("#line", "/msg alice Thanks")
	alice.awaitText(chat.EventDeliver, "Thanks")

	teacher.click("#people button", "carol")
	teacher.click("#person-remove", "")
	carol.see("#trouble", "removed your seat")
	alice.awaitPeer("carol", chat.PeerLeft)
}

// nginxConfig has the lines of docs/class.md in its location.
const nginxConfig = `daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
	access_log off;
	client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
	server {
		listen %s ssl http2;
		ssl_certificate key.pem; ssl_certificate_key key.pem;
		location /class/ {
			proxy_pass http://%s;
			proxy_http_version 1.1;
		}
	}
}`

func unusedAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// startNginx serves HTTPS at one address from another, until stop is called.
func startNginx(m *machine, front, back string) (stop func()) {
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	check(m.t, err)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})...)
	check(m.t, os.WriteFile(m.path("key.pem"), both, 0o600))
	check(m.t, os.WriteFile(m.path("nginx.conf"), fmt.Appendf(nil, nginxConfig, front, back), 0o600))
	nginx := exec.Command("nginx", "-e", "stderr", "-p", m.home, "-c", "nginx.conf")
	nginx.Stderr = os.Stderr
	check(m.t, nginx.Start())
	stop = func() {
		_ = nginx.Process.Kill()
		_ = nginx.Wait()
	}
	m.t.Cleanup(stop)
	for end := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		if connection, err := net.Dial("tcp", front); err == nil {
			connection.Close()
			return stop
		} else if time.Now().After(end) {
			m.t.Fatal(err)
		}
	}
}

func TestClassBehindAnHTTPSProxy(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("nginx"); err != nil {
		t.Skip("this test needs nginx on the PATH")
	}
	browser, m := startChromium(t), newMachine(t)
	front, back := unusedAddress(t), unusedAddress(t)
	public := "https://" + strings.Replace(front, "127.0.0.1", "class.example", 1) + "/class"
	links := startClass(t, m.command("class", "--json", "--http", back, "--public-url", public))
	if !strings.HasPrefix(links.Students, public+"/") || !strings.HasPrefix(links.Teacher, public+"/") {
		t.Fatalf("the links are %+v", links)
	}
	stop := startNginx(m, front, back)
	teacher, bob := browser.open(links.Teacher, 1280, 720), browser.open(links.Students, 360, 640)
	bob.enter("#nick", "bob")
	bob.enter("#line", "one")
	bob.see(".post", "one")
	teacher.see("#people", "bob")

	// Every connection breaks, as when a phone changes network.
	stop()
	bob.see("#trouble", "Reconnecting")
	m.succeed("two", "join", "class", "--ephemeral", "--nick", "alice")
	bob.enter("#line", "three")
	bob.until(`find("#error", "cannot be reached") && find("#line").value === "three"`)
	startNginx(m, front, back)
	bob.see(".post", "two")
	bob.press("Enter", 13)
	bob.until(`[...document.querySelectorAll(".post .text")].map((e) => e.textContent).join() === "one,two,three"`)

	teacher.load("Page.reload", parameters{})
	teacher.click("#steps button", "raw")
	bob.click("#next", "Say 1")
	bob.see("#next", "Say 2")
}

func TestClassOnALAN(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("curl"); err != nil {
		t.Skip("this test needs curl")
	}
	l := newLab(t)
	desk, phone, laptop := l.on("wifi", "10.0.0.1"), l.on("wifi", "10.0.0.2"), l.on("wifi", "10.0.0.3")
	links := startClass(t, desk.command("class", "--json", "--lan"))
	if !strings.HasPrefix(links.Students, "http://10.0.0.1:7080/") || !strings.HasPrefix(links.Teacher, "http://127.0.0.1:7080/") {
		t.Fatalf("the links are %+v", links)
	}
	post := func(path, body string) {
		phone.shell(fmt.Sprintf(`curl -sS --fail-with-body --noproxy '*' -b %s -c %[1]s -H 'Content-Type: application/json' -d '%s' %s/%s`,
			phone.path("cookies"), body, links.Students, path))
	}
	post("seat", `{"nick": "bob"}`)
	alice := laptop.join("alice", "class", "--lan", "--ephemeral")
	alice.awaitPeer("bob", chat.PeerJoined)
	phone.shell("ip address flush dev wifi; ip address add 10.0.0.22/24 dev wifi")
	post("line", `{"text": "from a new address"}`)
	if got := alice.awaitText(chat.EventDeliver, "from a new address"); got.From != "bob" {
		t.Errorf("the post is by %s", got.From)
	}
}

func TestClassGoesOnWhileItsOutputIsNotRead(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	command := m.command("class", "lab", "--json", "--http", "127.0.0.1:0")
	startClass(t, command)
	// The member leaves only once the teacher's has them all, or else says who lacks them.
	if output := m.succeed(strings.Repeat("more than the pipe holds\n", 10_000), "join", "lab", "--ephemeral", "--nick", "alice"); strings.Contains(output, "Leaving before") {
		t.Error("the teacher's member stopped reading the room")
	}
	if runtime.GOOS != "windows" {
		check(t, command.Process.Signal(os.Interrupt))
		check(t, command.Wait())
	}
}

func TestClassRefusesBadFlags(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	for words, args := range map[string][]string{
		"--http 80 is not": {"--http", "80"}, "--public-url must": {"--public-url", "example.org"},
		"unknown mode": {"--mode", "fast"}, "cannot name a room": {"a b", "--http", "127.0.0.1:0"},
	} {
		if got := m.run("", append([]string{"class"}, args...)...); got.status != 2 || !strings.Contains(got.stderr, words) || got.stdout != "" {
			t.Errorf("class %q: %+v", args, got)
		}
	}
}
