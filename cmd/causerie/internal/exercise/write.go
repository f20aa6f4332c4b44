package exercise

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

const noBreakSpace = "\u00a0"

var vector = regexp.MustCompile(`\[[\d ]+\]`)

// tie keeps each vector in a text on one line.
func tie(text string) string {
	return vector.ReplaceAllStringFunc(text, func(v string) string { return strings.ReplaceAll(v, " ", noBreakSpace) })
}

// format sets the parts of a sheet. All but its drawings are plain text.
type format interface {
	begin(title string)
	// page starts one. The first is number 1.
	page(number int, title, subtitle string)
	paragraph(text string)
	question(number int, text string)
	code(text string)
	table(worked.Table)
	diagram(*trace.Execution, diagram.Options) error
	lattice(*diagram.Lattice) error
	end()
}

// Write writes the sheet as text, html or latex, with or without a page of answers.
func (s *Sheet) Write(w io.Writer, formatName string, answers bool) error {
	out := &bytes.Buffer{}
	f := map[string]format{"text": textFormat{out}, "html": htmlFormat{out}, "latex": latexFormat{out}}[formatName]
	if f == nil {
		return fmt.Errorf("an exercise has no format %q: choose text, html or latex", formatName)
	}
	f.begin(s.kind.Title)
	err := s.writeQuestions(f)
	if err == nil && answers {
		err = s.writeAnswers(f)
	}
	if err != nil {
		return err
	}
	f.end()
	_, err = out.WriteTo(w)
	return err
}

func (s *Sheet) writeQuestions(f format) error {
	f.page(1, s.kind.Title, fmt.Sprintf("Exercise %s, seed %d", s.kind.Name, s.seed))
	for _, text := range s.setting {
		f.paragraph(text)
	}
	if err := f.diagram(s.x, s.given); err != nil {
		return err
	}
	f.code(s.chronogram)
	for i, q := range s.questions {
		f.question(i+1, q.text)
	}
	return nil
}

func (s *Sheet) writeAnswers(f format) error {
	f.page(2, "Answers", fmt.Sprintf("%s, seed %d", s.kind.Title, s.seed))
	if err := f.diagram(s.x, s.solved); err != nil {
		return err
	}
	for i, q := range s.questions {
		f.question(i+1, q.text)
		for _, text := range q.answer {
			f.paragraph(text)
		}
		if q.table.Rows != nil {
			f.table(q.table)
		}
		if q.lattice != nil {
			if err := f.lattice(q.lattice); err != nil {
				return err
			}
		}
	}
	f.paragraph("To check this, put the three lines of the chronogram in a file:")
	f.code("causerie trace " + s.check + "\n")
	return nil
}
