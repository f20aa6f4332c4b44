package settings

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestNicksThatNameDevicesGetOtherFoldersOnWindows(t *testing.T) {
	members := t.TempDir()
	expect := func(nick, system, want string) {
		t.Helper()
		if got, err := memberFolder(members, nick, system); err != nil || got != filepath.Join(members, want) {
			t.Errorf("on %s, %s has %s, %v; want %s", system, nick, got, err, want)
		}
	}
	for nick, want := range map[string]string{"Con": "%63on", "nul": "%6eul", "COM1": "%63om1", "con.x": "con%2ex", "conrad": "conrad", "%63on": "%2563on"} {
		expect(nick, "windows", want)
	}
	expect("con", "linux", "con")
	if runtime.GOOS == "windows" {
		return
	}
	// A folder that is there is kept, whichever system or version made it.
	for _, name := range []string{"con", "%61ux"} {
		if err := os.MkdirAll(filepath.Join(members, name, "rooms"), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	expect("con", "windows", "con")
	expect("aux", "linux", "%61ux")
}
