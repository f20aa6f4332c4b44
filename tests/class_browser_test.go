package tests

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"time"
)

// chromium is a headless browser, driven by its debugging protocol over pipes.
type chromium struct {
	t      *testing.T
	out    *json.Encoder
	pipe   *os.File
	in     *bufio.Reader
	lastID int
}

// tab has cookies of its own, as if it were on another device.
type tab struct {
	*chromium
	session string
}

type parameters map[string]any

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startChromium(t *testing.T) *chromium {
	if _, err := exec.LookPath("chromium"); err != nil || runtime.GOOS == "windows" {
		t.Skip("this test needs chromium on the PATH, on a system that can pass it pipes")
	}
	// Its last writes may race the removal, which t.TempDir would count as a failure.
	profile, err := os.MkdirTemp("", "causerie-class")
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(profile) })
	command := exec.Command("chromium", "--headless", "--remote-debugging-pipe", "--user-data-dir="+profile, "--no-first-run",
		"--disable-gpu", "--disable-quic", "--disable-sync", "--disable-background-networking", "--disable-component-update",
		"--host-resolver-rules=MAP class.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--ignore-certificate-errors")
	if os.Geteuid() == 0 {
		command.Args = append(command.Args, "--no-sandbox")
	}
	itReads, weWrite, err := os.Pipe()
	check(t, err)
	weRead, itWrites, err := os.Pipe()
	check(t, err)
	defer itReads.Close()
	defer itWrites.Close()
	command.ExtraFiles = []*os.File{itReads, itWrites}
	check(t, command.Start())
	t.Cleanup(func() {
		kill := time.AfterFunc(patience, func() { _ = command.Process.Kill() })
		weWrite.Close() // it quits at the end of its input
		_ = command.Wait()
		kill.Stop()
		weRead.Close()
	})
	check(t, weRead.SetReadDeadline(time.Now().Add(5*patience)))
	return &chromium{t: t, out: json.NewEncoder(weWrite), pipe: weWrite, in: bufio.NewReader(weRead)}
}

// message is an answer or an event, with the fields that these tests read.
type message struct {
	ID     int
	Method string
	Error  json.RawMessage
	Result struct {
		BrowserContextID, TargetID, SessionID string
		ExceptionDetails                      json.RawMessage
	}
}

// readUntil fails the test on any error in a page, or breach of its policy.
func (c *chromium) readUntil(wanted func(message) bool) (m message) {
	c.t.Helper()
	for !wanted(m) {
		text, err := c.in.ReadBytes(0)
		check(c.t, err)
		m = message{}
		check(c.t, json.Unmarshal(bytes.TrimSuffix(text, []byte{0}), &m))
		if m.Error != nil || m.Result.ExceptionDetails != nil || m.Method == "Runtime.exceptionThrown" || bytes.Contains(text, []byte(`"source":"security"`)) {
			c.t.Fatalf("%s", text)
		}
	}
	return m
}

func (p tab) start(method string, with parameters) {
	p.t.Helper()
	p.lastID++
	check(p.t, p.out.Encode(parameters{"id": p.lastID, "sessionId": p.session, "method": method, "params": with}))
	_, err := p.pipe.Write([]byte{0})
	check(p.t, err)
}

func (p tab) call(method string, with parameters) message {
	p.t.Helper()
	p.start(method, with)
	return p.readUntil(func(m message) bool { return m.ID == p.lastID })
}

func (c *chromium) open(link string, width, height int) tab {
	c.t.Helper()
	p := tab{chromium: c}
	device := p.call("Target.createBrowserContext", parameters{}).Result.BrowserContextID
	target := p.call("Target.createTarget", parameters{"url": "about:blank", "browserContextId": device}).Result.TargetID
	p.session = p.call("Target.attachToTarget", parameters{"targetId": target, "flatten": true}).Result.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log"} {
		p.call(domain+".enable", parameters{})
	}
	p.call("Emulation.setDeviceMetricsOverride", parameters{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 500})
	p.load("Page.navigate", parameters{"url": link})
	return p
}

func (p tab) load(method string, with parameters) {
	p.t.Helper()
	p.start(method, with)
	p.readUntil(func(m message) bool { return m.Method == "Page.loadEventFired" })
}

// until waits for an expression to be true. In it, find(selector, text) gives
// the first visible element that matches and holds the text.
func (p tab) until(format string, args ...any) {
	p.t.Helper()
	expression := fmt.Sprintf(format, args...)
	p.call("Runtime.evaluate", parameters{"awaitPromise": true, "expression": fmt.Sprintf(`(async () => {
		const find = (selector, text = "") => [...document.querySelectorAll(selector)].find((e) => e.checkVisibility() && e.textContent.includes(text));
		for (const end = Date.now() + %d; !(%s); await new Promise((go) => setTimeout(go, 20))) {
			if (Date.now() > end) throw "never true: " + %[2]q + "\n" + document.body.innerText;
		}
	})()`, patience.Milliseconds(), expression)})
}

func (p tab) see(selector, text string) {
	p.t.Helper()
	p.until("find(%q, %q)", selector, text)
}

func (p tab) click(selector, text string) {
	p.t.Helper()
	p.until("find(%q, %q) && !find(%[1]q, %[2]q).click()", selector, text)
}

func (p tab) press(key string, code int) {
	p.t.Helper()
	p.call("Input.dispatchKeyEvent", parameters{"type": "keyDown", "key": key, "windowsVirtualKeyCode": code, "text": map[string]string{"Enter": "\r"}[key]})
}

// enter types a line in a field.
func (p tab) enter(selector, text string) {
	p.t.Helper()
	p.until("find(%q) && !find(%[1]q).focus()", selector)
	p.call("Input.insertText", parameters{"text": text})
	p.press("Enter", 13)
}
