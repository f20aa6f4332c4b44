package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/mail"
	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/scripts"
)

// maxRealSpeakers is how many real hosts an archive gets. More take too long to meet.
const maxRealSpeakers = 50

// openScenario reads a file, a folder of mail or, if there is none of that name, a lesson. The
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

// readScenario tells mail from a script before it decodes any text, since each
// message has a charset of its own. It reads once: the file may be a pipe.
func readScenario(options textfile.Options, path string, realHosts bool) (*scenario.Scenario, error) {
	forMail := mail.ReadOptions{MaxSpeakers: scenario.MaxPeers, Charset: options.Encoding.Encoding}
	if realHosts {
		forMail.MaxSpeakers = maxRealSpeakers
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() && path != "-" {
		return replayMail(path, func() (*mail.Archive, error) { return forMail.ReadFolder(os.DirFS(path)) })
	}
	file, err := options.Open(path, scenario.MaxBytes)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if start, _ := file.Saved().Peek(file.Saved().Size()); mail.IsArchive(start) { // a short file is judged by what there is
		return replayMail(file.Name(), func() (*mail.Archive, error) { return forMail.Read(file.Saved()) })
	}
	text, err := io.ReadAll(file)
	if err != nil {
		return nil, err
	}
	s, err := scenario.Parse(file.Name(), text)
	if err != nil && siteLine.Match(text) && !peersLine.Match(text) {
		return playChronogram(trace.Source{Name: file.Name(), Text: text}, options.Warn, err)
	}
	return s, err
}

func replayMail(name string, read func() (*mail.Archive, error)) (*scenario.Scenario, error) {
	archive, err := read()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	fmt.Fprintf(os.Stderr, "%s: %s", name, archive.Report())
	return scenario.Conversation(name, archive.Posts)
}

// A chronogram's "P1: !m" looks like a scenario's "alice: hello", but only a
// scenario names its peers.
var (
	siteLine  = regexp.MustCompile(`(?m)^[^#:\n]+:`)
	peersLine = regexp.MustCompile(`(?im)^[\s\p{Z}]*peers[\s\p{Z}:]`)
)

// playChronogram makes a scenario of a text that has failed to parse as one. If
// the text shows no message either, that failure stands.
func playChronogram(source trace.Source, warn func(string), asScenario error) (*scenario.Scenario, error) {
	var warnings []string
	executions, err := trace.Read([]trace.Source{source}, trace.Options{Warn: func(w string) { warnings = append(warnings, w) }})
	if err != nil {
		return nil, fmt.Errorf("%s cannot be played\n  as a scenario:   %w\n  as a chronogram: %w", source.Name, asScenario, err)
	}
	x := executions[0]
	switch {
	case x.Format() == trace.Recording:
		return nil, fmt.Errorf(`%s is a recording: "causerie trace replay" makes a scenario of it`, source.Name)
	case x.Format() == trace.Log:
		return nil, fmt.Errorf(`%s is a log, which has no posts to play: "causerie trace" reads it`, source.Name)
	case len(x.Messages()) == 0:
		return nil, fmt.Errorf("%w; or, in a chronogram, write !m for a send and ?m for its arrival", asScenario)
	}
	for _, warning := range warnings {
		warn(warning)
	}
	var script bytes.Buffer
	if err := x.WriteScenario(&script); err != nil {
		return nil, fmt.Errorf("%s: %w", source.Name, err)
	}
	return scenario.Parse(source.Name, script.Bytes())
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
