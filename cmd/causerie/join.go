package main

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/causerie-chat/causerie/chat/mail"
	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/linemode"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/logfile"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/settings"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p"
	"github.com/causerie-chat/causerie/tui"
)

func init() { subcommands = append(subcommands, newJoinCommand) }

const maxInviteBytes = 64 << 10

type joinFlags struct {
	config                  node.Config
	ephemeral, asJSON, stay bool
	trace, inviteFile       string
	maildir                 string
}

func newJoinCommand() *cobra.Command {
	var f joinFlags
	command := &cobra.Command{
		Use:   "join [ROOM | INVITE | -]",
		Short: "Be a member of a room",
		Long: `Join a room, by default the lobby. On a terminal this opens the chat screen.
Otherwise it reads lines from standard input and prints what happens.

A member finds your other members on this machine by itself, and stays on
loopback unless --lan, --listen, --peer or an invite says otherwise. With -, the
first line of standard input is the invite, which keeps it out of the shell's
history.`,
		Example: `  causerie join --nick alice
  causerie join class --nick bob --lan --mode raw
  echo "The build is green" | causerie join --nick ci --json
  causerie join --invite-file club.txt --nick keeper --stay < /dev/null`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return nodeError(f.join(command, args)) },
	}
	f.add(command)
	return command
}

// add gives a command the flags of join.
func (f *joinFlags) add(command *cobra.Command) {
	identityFlags(command, &f.config)
	networkFlags(command, &f.config)
	flags := command.Flags()
	flags.StringVar((*string)(&f.config.Mode), "mode", "", "raw, fifo, causal, piggyback or total (default: causal, or the one you last used in the room)")
	flags.BoolVar(&f.ephemeral, "ephemeral", false, "be a new member, and keep nothing on disk")
	flags.BoolVar(&f.asJSON, "json", false, "print events as lines of JSON")
	flags.BoolVar(&f.stay, "stay", false, "keep running when the input ends")
	flags.StringVar(&f.trace, "trace", "", "append every event to this `file`, for causerie trace")
	flags.StringVar(&f.inviteFile, "invite-file", "", "read the invite from this `file`")
	flags.StringVar(&f.maildir, "maildir", "", "also file each delivered post as a mail in this `folder`; causerie sendmail answers")
	encodingFlag(flags)
	completeModes(command)
}

func (f *joinFlags) join(command *cobra.Command, args []string) error {
	input := linemode.NewInput(textOptions(command).Stream(command.InOrStdin()))
	config, closeFiles, err := f.configure(command, args, input)
	if err != nil {
		return err
	}
	defer closeFiles()
	var options tui.Options
	onScreen := !f.asJSON && isTerminal(command.OutOrStdout()) && (f.inviteOnInput(args) || term.IsTerminal(int(os.Stdin.Fd())))
	if onScreen {
		options = forScreen(&config, len(args) > 0)
	}
	collectLessOften()
	n, err := node.Start(config)
	if err != nil {
		return err
	}
	if !onScreen {
		signal.Ignore(syscall.SIGPIPE) // a reader that goes away ends the member in good order
		return linemode.Run(command.Context(), n, input, linemode.NewOutput(command.OutOrStdout(), f.asJSON), f.stay)
	}
	// The screen handles an interrupt itself, since one may be meant for $EDITOR.
	ctx, stop := untilEnded(context.WithoutCancel(command.Context()))
	defer stop()
	err = options.Chat(ctx, n, reach(n.Addrs()))
	go func() {
		for range n.Events() { // the screen has stopped reading them
		}
	}()
	return errors.Join(err, n.Close())
}

// configure turns flags, arguments and settings into a node's Config. closeFiles
// closes the trace, the Maildir and the log, once the node has ended.
func (f *joinFlags) configure(command *cobra.Command, args []string, input *linemode.Input) (config node.Config, closeFiles func(), err error) {
	config = f.config
	if config.Rooms, err = f.rooms(args, input, textOptions(command)); err != nil {
		return config, nil, badInput(err)
	}
	if err := applyDefaults(command, &config, !f.ephemeral); err != nil {
		return config, nil, err
	}
	findPrivateRooms(&config, f.ephemeral)
	if f.ephemeral {
		config.Data = ""
	} else if warning := settings.NetworkWarning(config.Data); warning != "" {
		config.Notices = append(config.Notices, warning)
	}
	var trace *os.File
	if f.trace != "" {
		if trace, err = logfile.AppendTrace(f.trace); err != nil {
			return config, nil, badInput(err)
		}
		config.Trace = linemode.InertJSON(trace)
	}
	closeMaildir := func() error { return nil }
	if f.maildir != "" {
		maildir, err := mail.OpenMaildir(f.maildir)
		if err != nil {
			trace.Close()
			return config, nil, badInput(err)
		}
		config.Follow, closeMaildir = maildir.Follow, maildir.Close
	}
	log := logfile.In(config.Data)
	p2p.RouteLogs(log)
	config.Log = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	config.LocalDir = p2p.DefaultLocalDir()
	return config, func() { log.Close(); trace.Close(); _ = closeMaildir() }, nil
}

func (f *joinFlags) inviteOnInput(args []string) bool {
	return f.inviteFile == "-" || (len(args) == 1 && args[0] == "-")
}

func (f *joinFlags) rooms(args []string, input *linemode.Input, files textfile.Options) ([]string, error) {
	var invite string
	switch {
	case f.inviteFile != "" && len(args) > 0:
		return nil, errors.New("give a room or --invite-file, not both")
	case f.inviteOnInput(args):
		invite, _ = input.Line() // an empty line is reported below
	case f.inviteFile != "":
		text, err := files.Read(f.inviteFile, maxInviteBytes)
		if err != nil {
			return nil, err
		}
		invite = string(text)
	default:
		return args, nil
	}
	// People save the whole command that /invite shows.
	invite = strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(invite), "causerie join "))
	_, err := node.InviteAddrs(invite)
	return []string{invite}, err
}

func isTerminal(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// reach says, for the screen's header, who could dial a member at its addresses.
func reach(addrs []string) string {
	for _, addr := range addrs {
		if !strings.HasPrefix(addr, "/ip4/127.") && !strings.HasPrefix(addr, "/ip6/::1/") {
			return "network"
		}
	}
	return "this machine"
}

func completeModes(command *cobra.Command, extra ...string) {
	for _, mode := range ordering.Modes() {
		extra = append(extra, string(mode))
	}
	_ = command.RegisterFlagCompletionFunc("mode", cobra.FixedCompletions(extra, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
}
