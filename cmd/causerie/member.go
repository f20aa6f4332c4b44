package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/settings"
	"github.com/causerie-chat/causerie/ordering"
)

// identityFlags adds the flags that say which member is meant.
func identityFlags(command *cobra.Command, config *node.Config) {
	flags := command.Flags()
	flags.StringVar(&config.Nick, "nick", "", "your `name` (default: your login name)")
	flags.StringVar(&config.Data, "data", "", "the `folder` for your key and history (default: one for each nick, under the XDG data directory)")
}

// networkFlags adds the flags that let a member reach beyond this machine.
func networkFlags(command *cobra.Command, config *node.Config) {
	flags := command.Flags()
	flags.StringSliceVar(&config.Peers, "peer", nil, "dial the member or relay at this `multiaddr` (repeatable)")
	flags.StringSliceVar(&config.Listen, "listen", nil, "listen on this `multiaddr` (repeatable)")
	flags.BoolVar(&config.LAN, "lan", false, "find members on the local network, by mDNS")
}

// applyDefaults fills in what neither flags nor variables have set, from the
// config file and then from the built-in defaults.
func applyDefaults(command *cobra.Command, config *node.Config, needsFolder bool) error {
	file, err := settings.Load(textOptions(command).Warn)
	if err != nil {
		return badInput(err)
	}
	given := command.Flags().Changed
	if !given("nick") {
		config.Nick = file.UsualNick()
	}
	if err := chat.CheckNick(config.Nick); err != nil {
		return badInput(err)
	}
	if config.Mode = cmp.Or(config.Mode, ordering.Mode(file.Mode)); config.Mode != "" {
		if config.Mode, err = ordering.ParseMode(string(config.Mode)); err != nil {
			return badInput(err)
		}
	}
	restoreAddresses(config.Peers)
	restoreAddresses(config.Listen)
	if !given("peer") {
		config.Peers = file.Peers
	}
	if !given("listen") {
		config.Listen = file.Listen
	}
	if !given("lan") {
		config.LAN = file.LAN
	}
	if len(config.Rooms) == 0 {
		config.Rooms = file.Rooms
	}
	if len(config.Rooms) == 0 {
		config.Rooms = []string{node.DefaultRoom}
	}
	if !needsFolder || config.Data != "" {
		return nil
	}
	config.Data, err = file.Folder(config.Nick)
	return err
}

// nodeError gives a node's complaints about its input their exit status.
func nodeError(err error) error {
	if errors.Is(err, node.ErrBadInput) {
		return badInput(err)
	}
	return err
}
