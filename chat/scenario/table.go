package scenario

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// A table gives only the shape of a conversation, in columns with these names.
var columns = []string{"post", "speaker", "bytes", "replies_to"}

var tableHeader = regexp.MustCompile(`(?i)^[^#:\n]*\breplies_to\b`)

func isTable(text []byte) bool { return tableHeader.Match(text) }

// table is a conversation being read.
type table struct {
	header []string
	posts  []Post
	// index finds a post by its label.
	index map[string]int
}

func parseTable(name string, text []byte) (*Scenario, error) {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.FieldsPerRecord, reader.LazyQuotes = -1, true
	if i := bytes.IndexAny(text, "\t;,"); i >= 0 {
		reader.Comma = rune(text[i])
	}
	t := table{index: map[string]int{}}
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return Conversation(name, t.posts)
		}
		line := 0
		if err == nil {
			line, _ = reader.FieldPos(0)
			err = t.add(row)
		}
		if err != nil {
			return nil, &Error{Name: name, Line: line, Message: err.Error(), Fatal: true}
		}
	}
}

func (t *table) add(row []string) error {
	for i := range row {
		row[i] = strings.Trim(row[i], "\" \t\u00a0")
	}
	if t.header == nil {
		return t.readHeader(row)
	}
	if strings.Join(row, "") == "" {
		return nil
	}
	row = append(row, make([]string, len(t.header))...)
	cell := func(column string) string { return row[slices.Index(t.header, column)] }
	size, err := strconv.Atoi(cell("bytes"))
	switch {
	case cell("post") == "" || cell("speaker") == "":
		return errors.New("a row needs a post and a speaker")
	case err != nil || size < 0 || size > chat.MaxText:
		return fmt.Errorf("%s is not a number of bytes up to %d", Quote(excerpt(cell("bytes"))), chat.MaxText)
	}
	// The text is made up, to the right length.
	post := Post{Speaker: cell("speaker"), Text: clip(cell("post")+strings.Repeat(".", size), max(size, 1))}
	for label := range strings.FieldsFuncSeq(cell("replies_to"), separates) {
		parent, ok := t.index[label]
		if !ok {
			return fmt.Errorf("there is no earlier post %s", Quote(excerpt(label)))
		}
		post.Parents = append(post.Parents, parent)
	}
	t.index[cell("post")], t.posts = len(t.posts), append(t.posts, post)
	return nil
}

func (t *table) readHeader(row []string) error {
	for _, name := range row {
		t.header = append(t.header, strings.ToLower(name))
	}
	for _, column := range columns {
		if !slices.Contains(t.header, column) {
			return fmt.Errorf("the table has no column %q", column)
		}
	}
	return nil
}
