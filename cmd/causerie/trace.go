package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
)

const traceFileLimit = 4 << 30

func init() { subcommands = append(subcommands, newTraceCommand) }

// traceInput holds the flags that say how to read the files.
type traceInput struct {
	options   trace.Options
	execution string
	text      textfile.Options
}

// traceCall is one use of a subcommand of trace.
type traceCall struct {
	traceInput
	out      io.Writer
	warnings io.Writer
	args     []string
}

func newTraceCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "trace",
		Short: "Analyse, draw and replay a recorded execution",
		Long: `Analyse an execution. The files may be, told apart by their content:

  recordings    what --trace writes; give the file of each member
  logs          from ShiViz or GoVector, in any layout that a pattern describes
  chronograms   a line for each site, such as "P1: a !m1 ?m3", in which
                !m sends m, ?m receives it, and any other word is a local event;
                s1 and r1, send(m) and recv(m), and lines such as "a -> d" work too

An event is named SITE.N, counting from 1, and in a log also SITE@N, by the counter
that was logged. The file - is standard input.`,
		Example: `  causerie trace check alice.jsonl bob.jsonl carol.jsonl
  causerie trace clocks exercise.txt --clock matrix
  causerie trace draw server.log --out diagram.html`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	in := &traceInput{}
	flags := command.PersistentFlags()
	flags.StringVar(&in.options.Regex, "regex", "", "JavaScript `pattern` for one event of a log, with the groups host, clock and event")
	flags.StringVar(&in.options.Delimiter, "delimiter", "", "JavaScript `pattern` for the text between the executions of a log")
	flags.BoolVar(&in.options.Arrival, "arrival", false, "in a recording, take a post's arrival as its receive event, not its delivery")
	flags.StringVar(&in.execution, "execution", "", "use only the execution or room with this `name` or number")
	encodingFlag(flags)
	command.AddCommand(in.statsCommand(), in.checkCommand(), in.clocksCommand(), in.orderCommand(),
		in.cutCommand(), in.cutsCommand(), in.deliverCommand(), in.drawCommand(), in.exportCommand(), in.replayCommand())
	return command
}

// run buffers the output of an action. Analysis never waits, so it has no use
// for a context, and is simply abandoned at an interrupt.
func (in *traceInput) run(action func(traceCall) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		in.text = textOptions(command)
		done := make(chan error, 1)
		go func() {
			out := bufio.NewWriter(command.OutOrStdout())
			err := action(traceCall{*in, out, command.ErrOrStderr(), args})
			if failed := out.Flush(); failed != nil {
				err = failed
			}
			done <- err
		}()
		select {
		case err := <-done:
			return err
		case <-command.Context().Done():
			return context.Cause(command.Context())
		}
	}
}

func (c traceCall) warn(warning string) { printWarning(c.warnings, warning) }

// note says how something was understood, where nothing is amiss.
func (c traceCall) note(note string) { fmt.Fprintln(c.warnings, "causerie: note:", note) }

func printWarning(to io.Writer, warning string) {
	fmt.Fprintln(to, "causerie: warning:", warning)
}

// executions reads the files and keeps what --execution asks for.
func (c traceCall) executions(paths []string) ([]*trace.Execution, error) {
	var sources []trace.Source
	for _, path := range paths {
		source := trace.Source{Name: path, Open: func() (io.ReadCloser, error) { return c.text.Open(path, traceFileLimit) }}
		if path == "-" {
			source.Name = "standard input"
		}
		sources = append(sources, source)
	}
	c.options.Warn, c.options.Note = c.warn, c.note
	all, err := trace.Read(sources, c.options)
	if err != nil || c.execution == "" {
		return all, badInput(err)
	}
	if i := slices.IndexFunc(all, func(x *trace.Execution) bool { return x.Name() == c.execution }); i >= 0 {
		return all[i : i+1], nil
	}
	if n, err := strconv.Atoi(c.execution); err == nil && n >= 1 && n <= len(all) {
		return all[n-1 : n], nil
	}
	return nil, badInput(fmt.Errorf("there is no execution %q: choose from %s", c.execution, executionChoices(all)))
}

// one is for the subcommands that deal with a single execution.
func (c traceCall) one(paths []string) (*trace.Execution, error) {
	all, err := c.executions(paths)
	if err != nil {
		return nil, err
	}
	// A member may pass through a room without a post, on its way to another.
	first := max(slices.IndexFunc(all, func(x *trace.Execution) bool { return len(x.Events()) > 0 }), 0)
	if len(all) > 1 {
		c.warn("using the first execution that has events; --execution chooses from " + executionChoices(all))
	}
	return all[first], nil
}

func executionChoices(all []*trace.Execution) string {
	var choices []string
	for i, x := range all {
		choices = append(choices, fmt.Sprintf("%d (%s)", i+1, x.Name()))
	}
	return strings.Join(choices, ", ")
}

func (c traceCall) findEvents(x *trace.Execution, names []string) ([]trace.Event, error) {
	events := make([]trace.Event, len(names))
	for i, name := range names {
		var err error
		if events[i], err = x.Find(name); err != nil {
			return nil, badInput(err)
		}
		if e, site := events[i], x.Sites()[events[i].Site]; x.Logged(e) != e.N {
			c.note(fmt.Sprintf("%s is event %d of %s in the log, logged as %d (%s); %[3]s.N goes by place, and %[3]s@N by the logged counter",
				name, e.N, site, x.Logged(e), x.Label(e)))
		}
	}
	return events, nil
}

// writeTo sends output to a file, or to standard output if there is no path.
// The file is not touched until there is something to put in it.
func (c traceCall) writeTo(path string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return write(c.out)
	}
	if target, err := os.Stat(path); err == nil {
		for _, input := range c.args {
			if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
				return badInput(fmt.Errorf("--out would overwrite the input %s", input))
			}
		}
	}
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	warnOfEnding(c.warnings, path)
	return os.WriteFile(path, content.Bytes(), 0o644)
}

// warnOfEnding speaks up when a file's name promises a format that no command writes.
func warnOfEnding(to io.Writer, path string) {
	switch ending := strings.ToUpper(filepath.Ext(path)); ending {
	case ".PNG", ".JPG", ".JPEG", ".PDF", ".DOCX", ".CSV", ".XLSX":
		printWarning(to, fmt.Sprintf("%s is no %s file, whatever its name: --help lists the formats", path, ending[1:]))
	}
}

// printJSON leaves errors of writing to the flush that ends every call.
func (c traceCall) printJSON(value any) {
	encoder := json.NewEncoder(c.out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value)
}

// traceMessage is a message in JSON. Receive is absent if it never arrived.
type traceMessage struct {
	Message string `json:"message"`
	Send    string `json:"send"`
	Receive string `json:"receive,omitempty"`
	To      string `json:"to,omitempty"`
}

func traceMessages(x *trace.Execution, messages ...trace.Message) []traceMessage {
	described := make([]traceMessage, len(messages))
	for i, m := range messages {
		described[i] = traceMessage{Message: x.MessageName(m), Send: x.EventName(m.Send)}
		if m.Receive.Site != trace.Nowhere {
			described[i].To = x.Sites()[m.Receive.Site]
		}
		if m.Receive.N > 0 {
			described[i].Receive = x.EventName(m.Receive)
		}
	}
	return described
}

func (m traceMessage) String() string {
	switch {
	case m.Receive != "":
		return fmt.Sprintf("%s, sent at %s and received at %s", m.Message, m.Send, m.Receive)
	case m.To != "":
		return fmt.Sprintf("%s, sent at %s and never received by %s", m.Message, m.Send, m.To)
	}
	return fmt.Sprintf("%s, sent at %s and never received", m.Message, m.Send)
}
