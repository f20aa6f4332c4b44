package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/p2p"
)

func init() { subcommands = append(subcommands, newInviteCommand) }

func newInviteCommand() *cobra.Command {
	var config node.Config
	command := &cobra.Command{
		Use:   "invite ROOM",
		Short: "Make a private room, and print its invite",
		Long: `Make a private room and print one string that holds its secret and the addresses
to try. Whoever has the string can read and post. If you have a private room of
that name already, this prints an invite to that one.

The addresses are yours, on this machine only unless --lan or --listen is given,
and those given with --peer, such as a relay's.`,
		Example: `  causerie invite club --nick alice --lan
  causerie invite club --nick alice --peer /dns4/relay.example.org/tcp/4001/p2p/12D3KooW…`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if err := applyDefaults(command, &config, true); err != nil {
				return err
			}
			p2p.RouteLogs(io.Discard)
			invitation, err := node.Invite(config, args[0])
			if err != nil {
				return nodeError(err)
			}
			if _, err := fmt.Fprintln(command.OutOrStdout(), invitation.Text); err != nil {
				return err
			}
			enter := "causerie join " + strings.TrimPrefix(args[0], "#") + " --nick " + config.Nick
			if command.Flags().Changed("data") {
				enter += " --data " + shellWord(config.Data)
			}
			guests := "causerie join INVITE"
			if config.LAN {
				enter, guests = enter+" --lan", guests+" --lan"
			}
			fmt.Fprintf(command.ErrOrStderr(), "You enter with: %s\nGuests enter with: %s\n", enter, guests)
			switch {
			case invitation.Local && config.LAN:
				fmt.Fprintln(command.ErrOrStderr(), "This invite's addresses work on this machine only: there is no network, or your member is running without --lan. Mend that, and ask again.")
			case invitation.Local:
				fmt.Fprintln(command.ErrOrStderr(), "This invite works on this machine only. For others, add --lan, --listen or --peer.")
			}
			return nil
		},
	}
	identityFlags(command, &config)
	networkFlags(command, &config)
	return command
}
