package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/class"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/linemode"
)

func init() { subcommands = append(subcommands, newClassCommand) }

// maxUnprinted is how many batches of events may wait for the output.
const maxUnprinted = 4096

type classFlags struct {
	joinFlags
	address, publicURL string
}

func newClassCommand() *cobra.Command {
	var f classFlags
	command := &cobra.Command{
		Use:   "class [ROOM | INVITE | -]",
		Short: "Host a room that students join from a browser",
		Long: `Print a link and a QR code with which each student takes a seat: a real member,
hosted in this process. A second link opens the teacher's page. It runs until
it is interrupted, and serves only this machine unless --lan or --http says
otherwise.

Without a room it opens a new one called class, and keeps nothing. With one, you
are in it as you would be with join, and the seats fetch its history.`,
		Example: `  causerie class --lan
  causerie class lab3 --lan --mode raw --trace lab3.jsonl
  causerie class --http 127.0.0.1:7080 --public-url https://class.example.org`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return nodeError(f.host(command, args)) },
	}
	f.add(command)
	flags := command.Flags()
	flags.StringVar(&f.address, "http", "", "serve the pages at this `address` (default: port 7080 of loopback or, with --lan, of all interfaces)")
	flags.StringVar(&f.publicURL, "public-url", "", "the `URL` at which a proxy serves the pages")
	flags.Lookup("lan").Usage = "serve the pages on the local network, and find members there by mDNS"
	flags.Lookup("mode").Usage = "the seats' first mode: raw, fifo, causal, piggyback or total (default: causal)"
	flags.Lookup("stay").Hidden = true // a class always stays
	return command
}

func (f *classFlags) host(command *cobra.Command, args []string) error {
	// Last week's students would otherwise lengthen this week's stamps.
	fresh := len(args) == 0 && f.inviteFile == ""
	if fresh {
		args, f.ephemeral = []string{"class"}, f.ephemeral || f.config.Data == ""
	}
	config, closeFiles, err := f.configure(command, args, linemode.NewInput(textOptions(command).Stream(command.InOrStdin())))
	if err != nil {
		return err
	}
	defer closeFiles()
	if fresh && !command.Flags().Changed("nick") {
		config.Nick = "teacher"
	}
	site, err := class.Listen(f.address, f.publicURL, config.LAN)
	if err != nil {
		return badInput(err)
	}
	defer site.Close()

	// A script may want only the links, and then close the output or stop reading it.
	signal.Ignore(syscall.SIGPIPE)
	unprinted, printed := make(chan []chat.Event, maxUnprinted), make(chan struct{})
	warn := sync.OnceFunc(func() {
		command.PrintErrln("causerie: warning: the output is not being read, so events are left out of it")
	})
	c, err := class.Start(config, func(batch []chat.Event) {
		select {
		case unprinted <- batch:
		default:
			warn()
		}
	})
	if err != nil {
		return err
	}
	go func() {
		defer close(printed)
		f.print(command.OutOrStdout(), unprinted, site, config.LAN)
	}()
	err = c.Serve(command.Context(), site)
	close(unprinted)
	select {
	case <-printed:
	case <-time.After(time.Second):
	}
	return err
}

// print writes the links, and then the events of the teacher's member.
func (f *classFlags) print(out io.Writer, batches <-chan []chat.Event, site *class.Site, lan bool) {
	events := linemode.NewOutput(out, f.asJSON)
	for batch := range batches {
		for _, event := range batch {
			switch {
			case event.Kind == chat.EventReady && !f.asJSON:
				printWelcome(out, site, joinLine(event, lan))
			case event.Kind == chat.EventReady:
				_ = json.NewEncoder(out).Encode(classEvent{"class", site.Students()[0], site.Teacher()})
				fallthrough
			case f.asJSON || event.Kind == chat.EventInfo || event.Kind == chat.EventError: // posts would push the links out of sight
				_ = events.Print(&event)
			}
		}
		_ = events.Flush()
	}
}

// classEvent is the first line of --json.
type classEvent struct {
	Event    string `json:"event"`
	Students string `json:"students"`
	Teacher  string `json:"teacher"`
}

// joinLine returns the command that puts a terminal in the room of a ready event.
func joinLine(ready chat.Event, lan bool) string {
	switch {
	case ready.Private:
		return "causerie join INVITE, with the invite of #" + ready.Room
	case lan:
		return "causerie join " + ready.Room + " --lan"
	case reach(ready.Addrs) == "network":
		return "causerie join " + ready.Room + " --peer " + ready.Addrs[0]
	}
	return "causerie join " + ready.Room
}

func printWelcome(out io.Writer, site *class.Site, join string) {
	links := site.Students()
	if picture, err := class.QRText(links[0]); err == nil && isTerminal(out) {
		fmt.Fprint(out, picture)
	}
	fmt.Fprintf(out, "Students   %s\n", strings.Join(links, "\n        or "))
	fmt.Fprintf(out, "Teacher    %s  (secret)\n", site.Teacher())
	fmt.Fprintf(out, "Terminals  %s\n\n", join)
	if site.Local() {
		fmt.Fprintln(out, "Only this machine can open the links. For a class, join a network and add --lan.")
	}
	fmt.Fprintf(out, "Serving on %s until Ctrl+C, which ends every seat.\n", site.Address())
}
