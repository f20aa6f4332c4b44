// Package settings finds the user's folders and reads their config file.
package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"runtime"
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
		return "", errors.New("there is no home folder: set " + variable + ", or give --data or --ephemeral")
	}
	return filepath.Join(home, filepath.Join(underHome...), "causerie"), nil
}

// DataRoot returns the folder that holds all of the user's data folders.
func DataRoot() (string, error) { return xdgFolder("XDG_DATA_HOME", ".local", "share") }

// Folder returns the default data folder of a nick. The file's folder is for the
// file's nick alone, so that two terminals need only two nicks.
func (c Config) Folder(nick string) (string, error) {
	if c.Data != "" && strings.EqualFold(nick, c.UsualNick()) {
		return c.Data, nil
	}
	root, err := DataRoot()
	if err != nil {
		return "", err
	}
	return memberFolder(filepath.Join(root, "members"), nick, runtime.GOOS)
}

// MemberFolders returns the default data folders that exist.
func MemberFolders() (folders []string) {
	if root, err := DataRoot(); err == nil {
		entries, _ := os.ReadDir(filepath.Join(root, "members")) // there may be none yet
		for _, entry := range entries {
			folders = append(folders, filepath.Join(root, "members", entry.Name()))
		}
	}
	return folders
}

// deviceName matches what Windows takes for a device, in any folder.
var deviceName = regexp.MustCompile(`^(con|prn|aux|nul|com\d|lpt\d)$`)

// memberFolder gives nicks that differ only in case one folder, on every file system.
func memberFolder(members, nick, system string) (string, error) {
	var escaped strings.Builder
	for _, b := range []byte(strings.ToLower(nick)) {
		if ('a' <= b && b <= 'z') || ('0' <= b && b <= '9') || b == '-' || b == '_' {
			escaped.WriteByte(b)
		} else {
			fmt.Fprintf(&escaped, "%%%02x", b)
		}
	}
	name := escaped.String()
	if len(name) > 200 {
		return "", errors.New("that nick is too long to name a folder: give --data")
	}
	plain := filepath.Join(members, name)
	if !deviceName.MatchString(name) || isInUse(plain) {
		return plain, nil
	}
	// No other nick has a letter escaped.
	if safe := filepath.Join(members, fmt.Sprintf("%%%02x%s", name[0], name[1:])); system == "windows" || isInUse(safe) {
		return safe, nil
	}
	return plain, nil
}

func isInUse(folder string) bool {
	_, err := os.Stat(filepath.Join(folder, "rooms"))
	return err == nil
}

// UsualNick is the file's nick, or else the login name, if that can be a nick.
func (c Config) UsualNick() string {
	if c.Nick != "" {
		return string(c.Nick)
	}
	if account, err := user.Current(); err == nil {
		name := account.Username[strings.LastIndex(account.Username, `\`)+1:]
		if chat.CheckNick(name) == nil {
			return name
		}
	}
	return "guest"
}

// NearestExisting returns path if it exists, or else the folder in which it would be made.
func NearestExisting(path string) string {
	for path != filepath.Dir(path) {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		path = filepath.Dir(path)
	}
	return path
}

// NetworkWarning returns a warning if a data folder is, or would be, on a network file system.
func NetworkWarning(folder string) string {
	path := NearestExisting(folder)
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	if path, err := filepath.Abs(path); err != nil || !isRemote(path) {
		return ""
	}
	return "The data folder " + folder + " is on a network file system, where locks can fail and the history can be damaged. " +
		"Give --data with a folder on this machine, or --ephemeral."
}
