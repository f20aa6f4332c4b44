package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/BurntSushi/toml"
	"github.com/multiformats/go-multiaddr"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
	"github.com/causerie-chat/causerie/ordering"
)

const maxConfigBytes = 1 << 20

// Config holds the user's defaults for the flags of the same names, and the
// choices for the screen.
type Config struct {
	Nick   nick      `toml:"nick"`
	Mode   mode      `toml:"mode"`
	Rooms  list      `toml:"rooms"`
	Data   string    `toml:"data"`
	LAN    bool      `toml:"lan"`
	Peers  addresses `toml:"peers"`
	Listen addresses `toml:"listen"`

	Layout Layout `toml:"layout"`
	// Notify and Mouse are on unless set.
	Notify *bool `toml:"notify"`
	Mouse  *bool `toml:"mouse"`
}

var keys = []string{"nick", "mode", "rooms", "data", "lan", "peers", "listen", "layout", "notify", "mouse"}

// Layout is the one that the screen starts in.
type Layout string

// The layouts.
const (
	FullLayout  Layout = "full"
	QuietLayout Layout = "quiet"
)

// UnmarshalText refuses any other.
func (l *Layout) UnmarshalText(text []byte) error {
	if *l = Layout(text); *l != FullLayout && *l != QuietLayout {
		return fmt.Errorf("unknown layout %q: choose %s or %s", text, FullLayout, QuietLayout)
	}
	return nil
}

// These check themselves as they are read, so that an error has a line.
type (
	nick      string
	mode      ordering.Mode
	list      []string
	addresses list
)

func (n *nick) UnmarshalText(text []byte) error {
	*n = nick(text)
	return chat.CheckNick(string(text))
}

func (m *mode) UnmarshalText(text []byte) error {
	parsed, err := ordering.ParseMode(string(text))
	*m = mode(parsed)
	return err
}

// UnmarshalTOML takes one string for a list of one.
func (l *list) UnmarshalTOML(value any) error {
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	for _, item := range items {
		text, ok := item.(string)
		if !ok {
			return fmt.Errorf(`%v is not text: write a list like ["one", "two"]`, item)
		}
		*l = append(*l, text)
	}
	return nil
}

func (a *addresses) UnmarshalTOML(value any) error {
	err := (*list)(a).UnmarshalTOML(value)
	for _, text := range *a {
		if _, bad := multiaddr.NewMultiaddr(text); bad != nil {
			return fmt.Errorf("%q is not a multiaddr, such as /ip4/192.0.2.7/tcp/4001", text)
		}
	}
	return err
}

// Load reads the user's config file, which need not exist. warn is told if its
// encoding had to be guessed.
func Load(warn func(string)) (Config, error) {
	folder, err := xdgFolder("XDG_CONFIG_HOME", ".config")
	if err != nil {
		return Config{}, nil //nolint:nilerr // no home, so no config
	}
	path := filepath.Join(folder, "config.toml")
	text, err := textfile.Options{Warn: warn}.Read(path, maxConfigBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return Config{}, nil
	} else if err != nil {
		return Config{}, err
	}
	config, err := parse(string(text))
	if err != nil {
		return Config{}, fmt.Errorf("%s: %s", path, strings.TrimPrefix(err.Error(), "toml: "))
	}
	if rest, underHome := strings.CutPrefix(config.Data, "~/"); underHome {
		home, err := os.UserHomeDir()
		config.Data = filepath.Join(home, rest)
		return config, err
	}
	if config.Data != "" && !filepath.IsAbs(config.Data) {
		config.Data = filepath.Join(folder, config.Data)
	}
	return config, nil
}

func parse(text string) (Config, error) {
	var config Config
	meta, err := toml.Decode(text, &config)
	if err != nil || len(meta.Undecoded()) == 0 {
		return config, err
	}
	unknown := meta.Undecoded()[0][0]
	advice := "the settings are " + strings.Join(keys, ", ")
	if nearest := chat.Closest(unknown, keys); nearest != "" {
		advice = "did you mean " + nearest + "?"
	}
	return config, fmt.Errorf("line %d: unknown setting %q: %s", lineOf(text, unknown), unknown, advice)
}

// lineOf finds a key, for which the TOML library gives no position.
func lineOf(text, key string) int {
	for i, line := range strings.Split(text, "\n") {
		if strings.HasPrefix(strings.TrimLeft(line, " \t[\"'"), key) {
			return i + 1
		}
	}
	return 1
}
