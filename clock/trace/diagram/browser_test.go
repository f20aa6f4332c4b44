package diagram_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

var screenshots = flag.String("screenshots", "", "save pictures of the page in this `folder`")

// browser drives headless Chromium by its debugging protocol, over a pair of
// pipes, so that no port is opened.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	session  string
	calls    int
}

func startBrowser(t *testing.T) *browser {
	path, err := exec.LookPath("chromium")
	if err != nil {
		path, err = exec.LookPath("chromium-browser")
	}
	if err != nil || runtime.GOOS == "windows" {
		t.Skip("this test needs chromium on the PATH, on a system that can pass it pipes")
	}
	// Not t.TempDir, which would fail the test if a last write raced its removal.
	profile, err := os.MkdirTemp("", "causerie-browser")
	must(t, err)
	command := exec.Command(path, "--headless", "--remote-debugging-pipe", "--user-data-dir="+profile,
		"--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND")
	if os.Geteuid() == 0 {
		command.Args = append(command.Args, "--no-sandbox")
	}
	theirCommands, commands, err := os.Pipe()
	must(t, err)
	replies, theirReplies, err := os.Pipe()
	must(t, err)
	command.ExtraFiles = []*os.File{theirCommands, theirReplies}
	must(t, command.Start())
	theirCommands.Close()
	theirReplies.Close()
	must(t, replies.SetReadDeadline(time.Now().Add(5*time.Minute)))
	t.Cleanup(func() {
		commands.Close() // which asks it to quit
		defer time.AfterFunc(10*time.Second, func() { _ = command.Process.Kill() }).Stop()
		_ = command.Wait()
		replies.Close()
		os.RemoveAll(profile)
	})

	b := &browser{t: t, commands: commands, replies: bufio.NewReader(replies)}
	var target struct{ TargetID, SessionID string }
	must(t, json.Unmarshal(b.call("Target.createTarget", `{"url":"about:blank"}`), &target))
	must(t, json.Unmarshal(b.call("Target.attachToTarget", `{"targetId":%q,"flatten":true}`, target.TargetID), &target))
	b.session = target.SessionID
	b.call("Runtime.enable", "{}")
	b.call("Page.enable", "{}")
	b.call("Emulation.setDeviceMetricsOverride", `{"width":1360,"height":780,"deviceScaleFactor":1,"mobile":false}`)
	return b
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type reply struct {
	ID                    int
	Method                string
	Result, Error, Params json.RawMessage
}

// await reads until a reply matches. Any error in the page fails the test.
func (b *browser) await(match func(reply) bool) reply {
	b.t.Helper()
	for {
		text, err := b.replies.ReadBytes(0)
		must(b.t, err)
		var r reply
		must(b.t, json.Unmarshal(text[:len(text)-1], &r))
		if r.Error != nil || r.Method == "Runtime.exceptionThrown" || bytes.Contains(r.Result, []byte(`"exceptionDetails"`)) {
			b.t.Fatalf("%s", text)
		}
		if match(r) {
			return r
		}
	}
}

func (b *browser) send(method, parameters string, args ...any) {
	b.t.Helper()
	b.calls++
	_, err := fmt.Fprintf(b.commands, `{"id":%d,"sessionId":%q,"method":%q,"params":%s}`+"\x00",
		b.calls, b.session, method, fmt.Sprintf(parameters, args...))
	must(b.t, err)
}

func (b *browser) call(method, parameters string, args ...any) json.RawMessage {
	b.t.Helper()
	b.send(method, parameters, args...)
	return b.await(func(r reply) bool { return r.ID == b.calls }).Result
}

func (b *browser) open(page string) {
	b.t.Helper()
	path := filepath.Join(b.t.TempDir(), "page.html")
	must(b.t, os.WriteFile(path, []byte(page), 0o600))
	b.send("Page.navigate", `{"url":%q}`, &url.URL{Scheme: "file", Path: path})
	b.await(func(r reply) bool { return r.Method == "Page.loadEventFired" })
	b.eval(`new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))`)
}

// eval returns the value of an expression as a string.
func (b *browser) eval(expression string) string {
	b.t.Helper()
	quoted, _ := json.Marshal("Promise.resolve(" + expression + ").then(String)")
	var answer struct{ Result struct{ Value string } }
	must(b.t, json.Unmarshal(b.call("Runtime.evaluate", `{"expression":%s,"awaitPromise":true}`, quoted), &answer))
	return answer.Result.Value
}

// drag presses at one point of the canvas and lets go at another. Each is an
// expression for [x, y].
func (b *browser) drag(from, to string) {
	b.t.Helper()
	for _, step := range [][2]string{{"mousePressed", from}, {"mouseMoved", to}, {"mouseReleased", to}} {
		place := b.eval(`(([x, y], box) => '"x":' + (box.x + x) + ',"y":' + (box.y + y))(` + step[1] + `, canvas.getBoundingClientRect())`)
		b.call("Input.dispatchMouseEvent", `{"type":%q,%s,"button":"left","buttons":1,"clickCount":1}`, step[0], place)
	}
}

func (b *browser) press(key string) {
	b.t.Helper()
	b.call("Input.dispatchKeyEvent", `{"type":"keyDown","key":%q}`, key)
}

// screenshot paints a frame whether or not it is saved, so that errors show.
func (b *browser) screenshot(name string) {
	b.t.Helper()
	if b.eval("paint()"); *screenshots == "" {
		return
	}
	var picture struct{ Data []byte }
	must(b.t, json.Unmarshal(b.call("Page.captureScreenshot", "{}"), &picture))
	must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture.Data, 0o600))
}
