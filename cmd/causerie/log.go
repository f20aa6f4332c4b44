package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/mail"
	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/linemode"
)

func init() { subcommands = append(subcommands, newLogCommand) }

// logFormats gives the format that a file's extension implies.
var logFormats = map[string]string{".mbox": "mbox", ".json": "json", ".jsonl": "json"}

func newLogCommand() *cobra.Command {
	var config node.Config
	var format, out string
	var archive mail.Options
	command := &cobra.Command{
		Use:   "log [ROOM]",
		Short: "Print the stored posts of a room, in the order delivered",
		Long: `Print the stored posts of a room in the order in which they were delivered.
The member may be running.

With --format mbox the output is a mail archive, which mail readers thread and
"causerie run" replays. It leaves direct messages out unless --direct is given.`,
		Example: `  causerie log --nick alice
  causerie log club --nick alice --format json
  causerie log club --nick alice --out club.mbox`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			config.Rooms = args
			if err := applyDefaults(command, &config, true); err != nil {
				return err
			}
			if implied, ok := logFormats[strings.ToLower(filepath.Ext(out))]; ok && !command.Flags().Changed("format") {
				format = implied
			}
			history := node.ReadHistory(config.Data, config.Rooms[0])
			if out == "" || out == "-" {
				return writeLog(command.OutOrStdout(), history, format, archive)
			}
			// An earlier export is kept unless the whole history can be read.
			var whole bytes.Buffer
			if err := writeLog(&whole, history, format, archive); err != nil {
				return err
			}
			warnOfEnding(command.ErrOrStderr(), out)
			return os.WriteFile(out, whole.Bytes(), 0o600)
		},
	}
	identityFlags(command, &config)
	command.Flags().StringVar(&format, "format", "text", "text, json or mbox; with --out, the file's extension chooses")
	command.Flags().StringVarP(&out, "out", "o", "", "write to this `file`, which PowerShell's > would re-encode")
	command.Flags().BoolVar(&archive.Direct, "direct", false, "include direct messages in an mbox; the other formats always have them")
	_ = command.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"text", "json", "mbox"}, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return command
}

func writeLog(destination io.Writer, history iter.Seq2[chat.Event, error], format string, archive mail.Options) error {
	switch format {
	case "text", "json":
		return nodeError(printHistory(destination, history, format == "json"))
	case "mbox":
		return nodeError(mail.Write(destination, history, archive))
	}
	return badInput(fmt.Errorf("unknown format %q: choose text, json or mbox", format))
}

func printHistory(destination io.Writer, history iter.Seq2[chat.Event, error], asJSON bool) error {
	out := linemode.NewOutput(destination, asJSON)
	for event, err := range history {
		if err == nil && !asJSON && !event.Ignored {
			_, err = out.WriteString(event.Written.Local().Format("2006-01-02 15:04:05 "))
		}
		if err == nil {
			err = out.Print(&event)
		}
		if err != nil {
			return errors.Join(err, out.Flush())
		}
	}
	return out.Flush()
}
