package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/scripts"
)

// loadScenario reads a file or, if there is none of that name, a lesson. The
// empty name is the first lesson, and "-" is standard input.
func loadScenario(name string) (*scenario.Scenario, error) {
	lessons := scripts.Lessons()
	name = cmp.Or(name, lessons[0].Name)
	info, err := os.Stat(name)
	if err != nil || info.IsDir() {
		for i, lesson := range lessons {
			if strings.EqualFold(name, lesson.Name) || name == fmt.Sprint(i+1) {
				return scenario.Parse(lesson.Name, lesson.Text)
			}
		}
	}
	if errors.Is(err, fs.ErrNotExist) && name != "-" {
		return nil, badInput(noSuchScenario(name))
	}
	s, err := readScenario(name)
	return s, badInput(err)
}

func readScenario(path string) (*scenario.Scenario, error) {
	text, err := textfile.Read(path, scenario.MaxBytes)
	if err != nil {
		return nil, err
	}
	if path == "-" {
		path = "standard input"
	}
	return scenario.Parse(path, text)
}

// blameScenario marks a mistake in a scenario as bad input.
func blameScenario(err error) error {
	if _, mistake := errors.AsType[*scenario.Error](err); mistake {
		return badInput(err)
	}
	return err
}

func noSuchScenario(name string) error {
	if nearest := chat.Closest(name, lessonNames()); nearest != "" {
		return fmt.Errorf("no file or lesson %q: did you mean %s?", name, nearest)
	}
	return fmt.Errorf("no file or lesson %q; the lessons are %s", name, strings.Join(lessonNames(), ", "))
}

func lessonNames() []string {
	var names []string
	for _, lesson := range scripts.Lessons() {
		names = append(names, lesson.Name)
	}
	return names
}

// listLessons prints each lesson's number, name and title.
func listLessons(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for i, lesson := range scripts.Lessons() {
		s, err := scenario.Parse(lesson.Name, lesson.Text)
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%2d\t%s\t%s\n", i+1, lesson.Name, s.Title)
	}
	return table.Flush()
}

// completeScenario offers the lessons, and the shell adds files if none fits.
func completeScenario(_ *cobra.Command, _ []string, start string) ([]string, cobra.ShellCompDirective) {
	return slices.DeleteFunc(lessonNames(), func(name string) bool { return !strings.HasPrefix(name, start) }), cobra.ShellCompDirectiveDefault
}

const allModes = "all"

// modesFlag adds --mode, and returns a function that gives the modes to run in.
// The empty mode stands for the scenario's own.
func modesFlag(command *cobra.Command) func() ([]ordering.Mode, error) {
	name := command.Flags().String("mode", "", "raw, fifo, causal, piggyback, total, or all to compare them (default: the scenario's)")
	choices := []string{allModes}
	for _, mode := range ordering.Modes() {
		choices = append(choices, string(mode))
	}
	_ = command.RegisterFlagCompletionFunc("mode", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return func() ([]ordering.Mode, error) {
		switch strings.ToLower(*name) {
		case "":
			return []ordering.Mode{""}, nil
		case allModes:
			return ordering.Modes(), nil
		}
		mode, err := ordering.ParseMode(*name)
		return []ordering.Mode{mode}, badInput(err)
	}
}
