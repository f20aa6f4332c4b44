package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
)

// subcommands is filled by the file of each command.
var subcommands []func() *cobra.Command

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "causerie",
		Short:         "A serverless chat that shows, and controls, the order in which messages arrive",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			return flagsFromEnvironment(command.Flags())
		},
	}
	for _, newCommand := range subcommands {
		root.AddCommand(newCommand())
	}
	markFailures(root)
	return root
}

// flagsFromEnvironment gives --some-flag the value of CAUSERIE_SOME_FLAG
// unless the command line has set it.
func flagsFromEnvironment(flags *pflag.FlagSet) error {
	var problems []error
	flags.VisitAll(func(flag *pflag.Flag) {
		name := "CAUSERIE_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !flag.Changed {
			if err := flags.Set(flag.Name, value); err != nil {
				problems = append(problems, fmt.Errorf("%s: %w", name, err))
			}
		}
	})
	return errors.Join(problems...)
}

// encodingFlag adds --encoding, for a command that reads text with textOptions.
func encodingFlag(flags *pflag.FlagSet) {
	flags.Var(new(textfile.Encoding), "encoding", "the encoding of the text that is read, such as cp1251 (default: UTF-8, or else a guess)")
}

// textOptions returns the way to read a command's files and its standard input.
func textOptions(command *cobra.Command) textfile.Options {
	options := textfile.Options{Warn: func(warning string) { printWarning(command.ErrOrStderr(), warning) }}
	if flag := command.Flag("encoding"); flag != nil {
		options.Encoding = *flag.Value.(*textfile.Encoding)
	}
	return options
}
