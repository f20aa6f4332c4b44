package main

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/cmd/causerie/internal/settings"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
	"github.com/causerie-chat/causerie/p2p"
)

func init() { subcommands = append(subcommands, newRelayCommand) }

func newRelayCommand() *cobra.Command {
	var config p2p.RelayConfig
	var data string
	command := &cobra.Command{
		Use:   "relay",
		Short: "Be a meeting point for members that cannot dial each other",
		Long: `Run a relay on a machine that every member can reach. Members that name it with
--peer find each other through its DHT, and their connections pass through it
until they can make direct ones. It joins no room and cannot read what it carries.

The relay prints its addresses on standard output, one a line, and logs
connections on standard error. Its key is kept in the data folder, so the
addresses stay the same from one start to the next.`,
		Example: `  causerie relay
  causerie relay --listen /ip4/0.0.0.0/tcp/443 --data /var/lib/causerie
  causerie join --peer /dns4/relay.example.org/tcp/4001/p2p/12D3KooW…`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return runRelay(command, config, data) },
	}
	flags := command.Flags()
	flags.StringSliceVar(&config.Listen, "listen", nil, "listen on this `multiaddr` (repeatable; default TCP and QUIC port 4001, all interfaces)")
	flags.StringVar(&data, "data", "", "keep the relay's key in this `folder` (default: under the XDG data directory)")
	flags.IntVar(&config.MaxMembers, "max-members", 512, "serve at most this many members at once")
	return command
}

func runRelay(command *cobra.Command, config p2p.RelayConfig, data string) (err error) {
	if config.MaxMembers < 1 || config.MaxMembers > 1_000_000 {
		return badInput(fmt.Errorf("--max-members is %d, and must be from 1 to 1000000", config.MaxMembers))
	}
	if data == "" {
		if data, err = settings.DataRoot(); err != nil {
			return err
		}
	}
	if config.Key, err = loadRelayKey(filepath.Join(data, "relay.key")); err != nil {
		return err
	}
	restoreAddresses(config.Listen)
	p2p.RouteLogs(command.ErrOrStderr())
	config.Log = slog.New(slog.NewTextHandler(command.ErrOrStderr(), nil))
	relay, err := p2p.NewRelay(config)
	if errors.Is(err, p2p.ErrBadAddress) {
		return badInput(err)
	} else if err != nil {
		return err
	}
	fmt.Fprintln(command.ErrOrStderr(), "The relay is running. Members give one of these addresses to --peer:")
	fmt.Fprintln(command.OutOrStdout(), strings.Join(relay.Addrs(), "\n"))
	<-command.Context().Done()
	return relay.Close()
}

// loadRelayKey makes the key on first use. It never replaces a damaged one,
// since a new key would silently void the address that members have.
func loadRelayKey(path string) (ed25519.PrivateKey, error) {
	text, err := textfile.Options{}.Read(path, 4<<10)
	if errors.Is(err, fs.ErrNotExist) {
		return createRelayKey(path)
	} else if err != nil {
		return nil, fmt.Errorf("cannot read the relay's key: %w", err)
	}
	seed, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(seed) != ed25519.SeedSize {
		return nil, badInput(fmt.Errorf("%s is not a relay's key of 64 hex digits: restore it, or remove it to start with a new address", path))
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

func createRelayKey(path string) (ed25519.PrivateKey, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o700)
	}
	var file *os.File
	if err == nil {
		file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	}
	if err == nil {
		_, err = fmt.Fprintf(file, "%x\n", key.Seed())
		if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
			os.Remove(path)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot store the relay's key: %w. Give another folder with --data", err)
	}
	return key, nil
}
