package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/causerie-chat/causerie/cmd/causerie/internal/doctor"
	"github.com/causerie-chat/causerie/p2p"
	"github.com/spf13/cobra"
)

func init() { subcommands = append(subcommands, newDoctorCommand) }

func newDoctorCommand() *cobra.Command {
	options := doctor.Options{LocalDir: p2p.DefaultLocalDir()}
	command := &cobra.Command{
		Use:   "doctor",
		Short: "Explain why peers do not meet",
		Long: `Check the interfaces, the listening addresses, discovery on this machine and by
multicast, a dial to each named peer, and the data folder, and say what to try
next. Give it the flags that you give to join. Like join, it stays on loopback
unless they say otherwise. It exits with 1 if a check fails.`,
		Example: `  causerie doctor
  causerie doctor --lan
  causerie doctor --peer /ip4/192.0.2.7/tcp/4001/p2p/12D3KooW…`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return runDoctor(command, options) },
	}
	flags := command.Flags()
	flags.StringSliceVar(&options.Peers, "peer", nil, "dial the member or relay at this `multiaddr` (repeatable)")
	flags.StringSliceVar(&options.Listen, "listen", nil, "try listening on this `multiaddr` (repeatable)")
	flags.BoolVar(&options.LAN, "lan", false, "look for members on the local network, by mDNS")
	flags.StringVar(&options.DataDir, "data", "", "check this data `folder` (default: under the XDG data directory)")
	flags.DurationVar(&options.Patience, "timeout", 6*time.Second, "give up on a dial after this long")
	return command
}

func runDoctor(command *cobra.Command, options doctor.Options) error {
	if options.Patience <= 0 {
		return badInput(fmt.Errorf("--timeout is %v, and must be above zero", options.Patience))
	}
	if options.DataDir == "" {
		options.DataDir = relayDataRoot()
	}
	p2p.RouteLogs(io.Discard)
	report, err := doctor.Examine(command.Context(), options)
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
