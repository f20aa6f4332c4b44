package exercise

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
)

func sheetOf(t *testing.T, kind string, seed uint64) *Sheet {
	t.Helper()
	s, err := New(kind, seed)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func written(t *testing.T, s *Sheet, format string, answers bool) string {
	t.Helper()
	var out strings.Builder
	if err := s.Write(&out, format, answers); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestSeedsGiveFreshSheetsThatKeepTheirAnswersApart(t *testing.T) {
	seeds := uint64(4)
	if os.Getenv("CAUSERIE_TEST_LONG") != "" {
		seeds = 100
	}
	for _, kind := range Kinds() {
		diagrams := map[string]bool{}
		for seed := range seeds {
			s := sheetOf(t, kind.Name, seed)
			diagrams[s.chronogram] = true
			questions, answers, _ := strings.Cut(written(t, s, "text", true), "\n\f\n")
			if questions != written(t, s, "text", false) || !strings.HasPrefix(answers, "Answers") || strings.Contains(questions+answers, "%!") {
				t.Fatalf("%s %d:\n%s%s", kind.Name, seed, questions, answers)
			}
			if hint := regexp.MustCompile(`overtakes|waits for m|orphan|consistent cut:|\d  +\[\d`).FindString(questions); hint != "" {
				t.Errorf("%s %d gives away %q:\n%s", kind.Name, seed, hint, questions)
			}
		}
		if len(diagrams) < int(seeds)*3/4 {
			t.Errorf("%s: %d seeds give only %d diagrams", kind.Name, seeds, len(diagrams))
		}
		if first, again := sheetOf(t, kind.Name, 1), sheetOf(t, kind.Name, 1); written(t, first, "html", true) != written(t, again, "html", true) {
			t.Errorf("%s: one seed gives two sheets", kind.Name)
		}
	}
}

// pasts reads a lettered chronogram, and gives each letter the letters before it.
func pasts(chronogram string) map[string]map[string]bool {
	sender, past := map[string]string{}, map[string]map[string]bool{}
	for _, word := range strings.Fields(chronogram) {
		if past[word[:1]] = map[string]bool{}; len(word) > 1 && word[1] == '!' {
			sender[word[2:]] = word[:1]
		}
	}
	for range past {
		for line := range strings.Lines(chronogram) {
			words := strings.Fields(line)[1:]
			for i, word := range words {
				causes := []string{words[max(i-1, 0)][:1]}
				if strings.Contains(word, "?") {
					causes = append(causes, sender[word[2:]])
				}
				for _, cause := range causes {
					for earlier := range past[cause] {
						past[word[:1]][earlier] = true
					}
					past[word[:1]][cause] = true
				}
				delete(past[word[:1]], word[:1])
			}
		}
	}
	return past
}

func TestWhatTheAnswersSayOfOrderIsTrue(t *testing.T) {
	claims, checked := regexp.MustCompile(`\b(\w) happened before (\w), by|\b(\w) and (\w) are concurrent|its send, (\w), along .*\{(.*)\}`), 0
	for seed := range uint64(5) {
		for _, kind := range []string{"dates", "order", "total-order", "history"} {
			s := sheetOf(t, kind, seed)
			past := pasts(s.chronogram)
			for _, q := range s.questions {
				for _, c := range claims.FindAllStringSubmatch(strings.Join(q.answer, "\n"), -1) {
					history := strings.Split(c[6], ", ")
					if checked++; c[1] != "" && !past[c[2]][c[1]] || c[3] != "" && (past[c[3]][c[4]] || past[c[4]][c[3]]) ||
						c[5] != "" && (len(history) != len(past[c[5]]) || slices.ContainsFunc(history, func(e string) bool { return !past[c[5]][e] })) {
						t.Errorf("%s %d: %q is false of\n%s", kind, seed, c[0], s.chronogram)
					}
				}
			}
		}
	}
	if checked != 5*7 {
		t.Errorf("checked %d claims", checked)
	}
}

// compile returns the number of pages.
func compile(t *testing.T, document string) string {
	t.Helper()
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "sheet.tex"), []byte(document), 0o600); err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "sheet.tex")
	command.Dir = folder
	output, err := command.CombinedOutput()
	pages := regexp.MustCompile(`sheet\.pdf \((\d+) page`).FindSubmatch(output)
	if err != nil || pages == nil || strings.Contains(string(output), "Overfull") {
		t.Fatalf("%v\n%s", err, output)
	}
	return string(pages[1])
}

func TestLaTeXCompiles(t *testing.T) {
	if _, err := exec.LookPath("pdflatex"); err != nil || os.Getenv("CAUSERIE_TEST_LONG") == "" ||
		exec.CommandContext(t.Context(), "kpsewhich", "tikz.sty").Run() != nil {
		t.Skip("this test needs CAUSERIE_TEST_LONG=1, and pdflatex with TikZ")
	}
	// One document holds them all, since TeX takes long to start.
	document := &strings.Builder{}
	document.WriteString(preamble)
	for _, kind := range Kinds() {
		body := strings.TrimPrefix(written(t, sheetOf(t, kind.Name, 1), "latex", true), preamble)
		document.WriteString(strings.Replace(body, `\end{document}`, `\newpage`, 1))
	}
	const text = `\\undefined{ $x_1^2 & #% ~ <é> 字🙂 “q” ]`
	all, err := trace.Read([]trace.Source{{Name: "%\n\\undefined", Text: fmt.Appendf(nil,
		`{"event":"send","at":"%[1]s","id":"a","text":"%[1]s","vector":{"%[1]s":1}}`+"\n"+`{"event":"deliver","at":"[b","id":"a"}`, text)}}, trace.Options{})
	if err != nil {
		t.Fatal(err)
	}
	document.WriteString(`\begin{fitted}`)
	if err := diagram.TikZ(document, all[0], diagram.Options{Stamps: true, Clock: trace.Matrix}); err != nil {
		t.Fatal(err)
	}
	document.WriteString(`\end{fitted}\end{document}`)
	if got, want := compile(t, document.String()), fmt.Sprint(2*len(Kinds())+1); got != want {
		t.Errorf("%s pages, want %s: two for each sheet and one for the drawing", got, want)
	}
}
