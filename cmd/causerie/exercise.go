package main

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/cmd/causerie/internal/exercise"
)

func init() { subcommands = append(subcommands, newExerciseCommand) }

func newExerciseCommand() *cobra.Command {
	var kinds strings.Builder
	var names []string
	for _, kind := range exercise.Kinds() {
		fmt.Fprintf(&kinds, "\n  %-14s%s", kind.Name, kind.Title)
		names = append(names, kind.Name)
	}
	command := &cobra.Command{
		Use:   "exercise KIND",
		Short: "Make an exercise sheet, with worked answers on a page of their own",
		Long:  "Make an exercise sheet from a seed: a diagram, questions about it, and worked\nanswers on a separate page. The kinds are:\n" + kinds.String(),
		Example: `  causerie exercise dates
  causerie exercise broadcast --seed 7 --out sheet.html
  causerie exercise cuts --seed 7 --no-answers --out sheet.tex`,
		ValidArgs: names,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("name one kind of exercise: %s", strings.Join(names, ", "))
			}
			return nil
		},
	}
	seed := command.Flags().Uint64("seed", 0, "the same `number` gives the same sheet (default: a new one, shown on the sheet)")
	format := command.Flags().String("format", "", "text, html or latex (default: by the ending of --out, or text)")
	out := command.Flags().StringP("out", "o", "", "write to this `file`")
	noAnswers := command.Flags().Bool("no-answers", false, "leave out the answers, for the students' copy")
	command.RunE = func(command *cobra.Command, args []string) error {
		if !command.Flags().Changed("seed") {
			*seed = 1 + rand.Uint64N(999_999)
		}
		sheet, err := exercise.New(args[0], *seed)
		if err != nil {
			return badInput(err)
		}
		// Formats that a sheet does not have are named, to be refused.
		byEnding := map[string]string{".html": "html", ".htm": "html", ".tex": "latex", ".pdf": "pdf", ".svg": "svg"}
		chosen := cmp.Or(strings.ToLower(*format), byEnding[strings.ToLower(filepath.Ext(*out))], "text")
		if chosen == "tex" || chosen == "tikz" {
			chosen = "latex"
		}
		call := traceCall{out: command.OutOrStdout(), warnings: command.ErrOrStderr()}
		return call.writeTo(*out, func(w io.Writer) error { return badInput(sheet.Write(w, chosen, !*noAnswers)) })
	}
	return command
}
