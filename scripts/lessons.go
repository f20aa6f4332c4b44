// Package scripts holds the lessons: scenarios with captions, built into the
// program. Each is a file NN-NAME.scenario, where NN is its place in the course.
package scripts

import (
	"embed"
	"io/fs"
	"strings"
)

//go:embed *.scenario
var files embed.FS

// Lesson is the text of a scenario and the short name that users give for it.
type Lesson struct {
	Name string
	Text []byte
}

// Lessons returns the lessons in the order in which to teach them.
func Lessons() []Lesson {
	// Embedded files cannot fail to be read.
	entries, _ := fs.ReadDir(files, ".")
	lessons := make([]Lesson, len(entries))
	for i, entry := range entries {
		_, lessons[i].Name, _ = strings.Cut(strings.TrimSuffix(entry.Name(), ".scenario"), "-")
		lessons[i].Text, _ = files.ReadFile(entry.Name())
	}
	return lessons
}
