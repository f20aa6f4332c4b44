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

var (
	peersStatement = regexp.MustCompile(`(?im)^[\s\p{Z}]*peers(?:[\s\p{Z}:]|$)`)
	columnSpelling = strings.NewReplacer(" ", "_", "-", "_")
)

// header is the row of a table that names its columns.
type header struct {
	// above counts the lines before it, such as a title.
	above     int
	separator rune
}

// findHeader looks near the top for a row with the names of two columns, so that
// a table which lacks another is still known for one.
func findHeader(text []byte) (h header, found bool) {
	const mostAbove = 20
	for line := range bytes.Lines(text) {
		for _, h.separator = range "\t;,|" {
			named := 0
			for cell := range strings.SplitSeq(string(line), string(h.separator)) {
				if slices.Contains(columns, columnName(cell)) {
					named++
				}
			}
			if named >= 2 && !bytes.HasPrefix(line, []byte("#")) {
				return h, true
			}
		}
		if h.above++; h.above > mostAbove {
			break
		}
	}
	return h, false
}

func isTable(text []byte) bool {
	_, found := findHeader(text)
	return found && !peersStatement.Match(text)
}

func columnName(cell string) string { return columnSpelling.Replace(strings.ToLower(trimCell(cell))) }

func trimCell(cell string) string { return strings.Trim(cell, "\" \t\r\n\u00a0\uFEFF") }

// table is a conversation being read.
type table struct {
	header []string
	posts  []Post
	// index finds a post by its label.
	index map[string]int
}

func parseTable(name string, text []byte) (*Scenario, error) {
	h, _ := findHeader(text)
	for range h.above {
		_, text, _ = bytes.Cut(text, []byte("\n"))
	}
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = h.separator, -1, true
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
			return nil, &Error{Name: name, Line: h.above + line, Message: err.Error(), Fatal: true}
		}
	}
}

func (t *table) add(row []string) error {
	for i := range row {
		row[i] = trimCell(row[i])
	}
	if t.header == nil {
		return t.readHeader(row)
	}
	if strings.Join(row, "") == "" {
		return nil
	}
	row = append(row, make([]string, len(t.header))...)
	cell := func(column string) string { return row[slices.Index(t.header, column)] }
	size, err := strconv.Atoi(whole(cell("bytes")))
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
			parent, ok = t.index[whole(label)]
		}
		if !ok {
			return fmt.Errorf("there is no earlier post %s", Quote(excerpt(label)))
		}
		post.Parents = append(post.Parents, parent)
	}
	t.index[cell("post")], t.posts = len(t.posts), append(t.posts, post)
	return nil
}

// whole undoes what data tools make of whole numbers in a column with gaps.
func whole(number string) string { return strings.TrimSuffix(number, ".0") }

func (t *table) readHeader(row []string) error {
	for _, name := range row {
		t.header = append(t.header, columnName(name))
	}
	missing := slices.DeleteFunc(slices.Clone(columns), func(column string) bool { return slices.Contains(t.header, column) })
	if len(missing) > 0 {
		return fmt.Errorf(`the table has no column "%s": it needs %s`, strings.Join(missing, `" or "`), strings.Join(columns, ", "))
	}
	return nil
}
