package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/sendmail"
)

func init() { subcommands = append(subcommands, newSendmailCommand) }

func newSendmailCommand() *cobra.Command {
	var config node.Config
	var request sendmail.Request
	command := &cobra.Command{
		Use:   "sendmail [ADDRESS…]",
		Short: "Post the mail on standard input",
		Long: `Post the mail on standard input to the room or the members addressed, as a reply
if it has In-Reply-To. An address is ROOM@causerie.invalid or NICK@causerie.invalid,
and the domain may be left out. Give this command to a mail reader as its
sendmail, and read the room with "causerie join --maildir".

If the member is not running, the mail is queued, and is posted when it next joins.

The exit status is 0 if the mail is posted or queued. Otherwise nothing is: it is
64 for bad usage, 65 for a mail that cannot be a post, 67 for an unknown address,
75 for a failure of the data folder, and 78 if there is no such member.`,
		Example: `  printf 'Subject: Lunch\n\nWhere shall we eat?\n' | causerie sendmail --nick alice lobby
  causerie sendmail --nick alice -t < answer.eml`,
		RunE: func(command *cobra.Command, args []string) error {
			if err := applyDefaults(command, &config, true); err != nil {
				return statusError{err, sendmail.ExitConfig}
			}
			request.Data, request.Addresses, request.Reading.Charset = config.Data, args, textOptions(command).Encoding.Encoding
			result, err := request.Send(command.Context(), command.InOrStdin())
			if err != nil {
				return statusError{errors.New("the mail was not posted: " + chat.Printable(err.Error())), sendmail.ExitStatus(err)}
			}
			if result.KeptDirect {
				printWarning(command.ErrOrStderr(), "the mail answers a direct message, so it stays direct, and does not go to the room")
			}
			if !result.Posted {
				fmt.Fprintf(command.ErrOrStderr(), "causerie: the mail is only queued. It is posted once the member in %s has joined #%s\n", config.Data, result.Room)
			}
			return nil
		},
	}
	command.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return statusError{err, sendmail.ExitUsage} })
	identityFlags(command, &config)
	flags := command.Flags()
	encodingFlag(flags)
	flags.Lookup("encoding").Usage = "the encoding of a mail that declares no charset, such as cp1251 (default: UTF-8)"
	flags.BoolVarP(&request.FromHeader, "read-recipients", "t", false, "also send to the addresses in To, Cc and Bcc")
	flags.BoolP("ignore-dots", "i", false, "changes nothing: a line with only a dot is always text")
	flags.StringP("from", "f", "", "changes nothing: the `sender` is the member")
	// Mail readers and cron give these too, as in -oi, -oem and -B8BITMIME.
	for _, letter := range "oBFNRVr" {
		name := "sendmail-" + string(letter)
		flags.StringP(name, string(letter), "", "")
		flags.Lookup(name).Hidden = true
	}
	return command
}
