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
	"github.com/causerie-chat/causerie/chat/mail"
	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/scripts"
)

// maxRealSpeakers is how many real hosts an archive gets. More take too long to meet.
const maxRealSpeakers = 50

func loadScenario(name string, realHosts bool) (*scenario.Scenario, error) {
	return openScenario(&cobra.Command{}, name, realHosts)
}

// openScenario reads a file or, if there is none of that name, a lesson. The
// empty name is the first lesson, and "-" is standard input.
func openScenario(command *cobra.Command, name string, realHosts bool) (*scenario.Scenario, error) {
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
	s, err := readScenario(textOptions(command), name, realHosts)
	return s, badInput(err)
}

// readScenario tells a mail archive from a script before it decodes any text,
// since each message has a charset of its own. It reads once: the file may be a pipe.
func readScenario(options textfile.Options, path string, realHosts bool) (*scenario.Scenario, error) {
	file, err := options.Open(path, scenario.MaxBytes)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if start, _ := file.Saved().Peek(file.Saved().Size()); mail.IsArchive(start) { // a short file is judged by what there is
		return readArchive(file.Name(), file.Saved(), realHosts)
	}
	text, err := io.ReadAll(file)
	if err != nil {
		return nil, err
	}
	return scenario.Parse(file.Name(), text)
}

func readArchive(name string, content io.Reader, realHosts bool) (*scenario.Scenario, error) {
	speakers := scenario.MaxPeers
	if realHosts {
		speakers = maxRealSpeakers
	}
	archive, err := mail.Read(content, speakers)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	fmt.Fprintf(os.Stderr, "%s: %s", name, archive.Report())
	return scenario.Conversation(name, archive.Posts)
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
	completeModes(command, allModes)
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
