package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/doctor"
	"github.com/causerie-chat/causerie/p2p"
)

func init() { subcommands = append(subcommands, newDoctorCommand) }

func newDoctorCommand() *cobra.Command {
	var config node.Config
	var timeout time.Duration
	var ephemeral bool
	command := &cobra.Command{
		Use:   "doctor [INVITE]",
		Short: "Explain why peers do not meet",
		Long: `Check the interfaces, the listening addresses, discovery on this machine and by
multicast, each named peer or relay and its clock, and the data folder, and say
what to try next. Give it the invite and the network flags that you give to join.
Like join, it stays on loopback unless they say otherwise. It exits with 1 if a
check fails.`,
		Example: `  causerie doctor
  causerie doctor --lan
  causerie doctor --peer /ip4/192.0.2.7/tcp/4001/p2p/12D3KooW…`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, invites []string) error {
			return runDoctor(command, config, invites, ephemeral, timeout)
		},
	}
	identityFlags(command, &config)
	networkFlags(command, &config)
	command.Flags().BoolVar(&ephemeral, "ephemeral", false, "need no data folder")
	command.Flags().DurationVar(&timeout, "timeout", 6*time.Second, "give up on a dial after this long")
	return command
}

func runDoctor(command *cobra.Command, config node.Config, invites []string, ephemeral bool, timeout time.Duration) error {
	if timeout <= 0 {
		return badInput(fmt.Errorf("--timeout is %v, and must be above zero", timeout))
	}
	if err := applyDefaults(command, &config, !ephemeral); err != nil {
		return err
	}
	if ephemeral {
		config.Data = ""
	}
	for _, invite := range invites {
		addrs, err := node.InviteAddrs(invite)
		if err != nil {
			return badInput(err)
		}
		config.Peers = append(config.Peers, addrs...)
	}
	p2p.RouteLogs(io.Discard)
	report, err := doctor.Examine(command.Context(), doctor.Options{
		Listen: config.Listen, Peers: config.Peers, LAN: config.LAN,
		DataDir: config.Data, LocalDir: p2p.DefaultLocalDir(), Patience: timeout,
	})
	if errors.Is(err, p2p.ErrBadAddress) {
		return badInput(err)
	} else if err != nil {
		return err
	}
	report.Print(command.OutOrStdout())
	if report.Problems() > 0 {
		return errCheckFailed
	}
	return nil
}
