// Package settings finds the user's folders and reads their config file.
package settings

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// xdgFolder returns causerie's folder under an XDG base directory. The standard
// has a relative path ignored.
func xdgFolder(variable string, underHome ...string) (string, error) {
	if base := os.Getenv(variable); filepath.IsAbs(base) {
		return filepath.Join(base, "causerie"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", errors.New("there is no home folder: set " + variable + ", or give --data")
	}
	return filepath.Join(home, filepath.Join(underHome...), "causerie"), nil
}

// DataRoot returns the folder that holds all of the user's data folders.
func DataRoot() (string, error) { return xdgFolder("XDG_DATA_HOME", ".local", "share") }

// MemberFolder returns the default data folder of a nick. Nicks that differ only
// in case share one, on every file system.
func MemberFolder(nick string) (string, error) {
	root, err := DataRoot()
	var name strings.Builder
	for _, b := range []byte(strings.ToLower(nick)) {
		if ('a' <= b && b <= 'z') || ('0' <= b && b <= '9') || b == '-' || b == '_' {
			name.WriteByte(b)
		} else {
			fmt.Fprintf(&name, "%%%02x", b)
		}
	}
	if name.Len() > 200 {
		return "", errors.New("that nick is too long to name a folder: give --data")
	}
	return filepath.Join(root, "members", name.String()), err
}

// DefaultNick is the login name, if that can be a nick.
func DefaultNick() string {
	if account, err := user.Current(); err == nil {
		name := account.Username[strings.LastIndex(account.Username, `\`)+1:]
		if chat.CheckNick(name) == nil {
			return name
		}
	}
	return "guest"
}
