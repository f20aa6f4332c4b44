package mail

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// Options say what goes into an archive.
type Options struct {
	// Direct includes direct messages.
	Direct bool
}

// Write writes the deliver and conflict events of a history as an mbox file.
// Writes of shared values are not mail, and are left out.
//
// It reads the history up to three times, so that a reply is threaded even if it
// was delivered before its parent, and so that memory holds the links between
// replies but no texts. Posts that are added meanwhile are left out.
func Write(w io.Writer, history iter.Seq2[chat.Event, error], options Options) error {
	e := export{history: history, options: options, threads: newThreads(), subjects: map[string]string{}}
	if err := e.findThreads(); err != nil {
		return err
	}
	if err := e.findSubjects(); err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	err := e.reread(func(id string, post *chat.Event) error {
		return e.letter(id, post, e.subjects[e.roots[id]]).write(out)
	})
	return cmp.Or(err, out.Flush())
}

type export struct {
	history iter.Seq2[chat.Event, error]
	options Options
	// count is how many posts the first reading found.
	count int
	threads
	// subjects has an entry for each root.
	subjects map[string]string
}

// namer gives each post that is mail an id that no other has.
type namer struct {
	Options
	conflicts int
}

// id returns "" for an event that is not mail.
func (n *namer) id(post *chat.Event) string {
	switch {
	case post.Key != "" || (len(post.To) > 0 && !n.Direct):
	case post.Kind == chat.EventDeliver:
		return post.ID
	case post.Kind == chat.EventConflict:
		// The hash keeps versions apart when two members' archives are joined.
		n.conflicts++
		hash := sha256.Sum256([]byte(post.Text))
		return fmt.Sprintf("%s.conflict%d-%x", post.ID, n.conflicts, hash[:4])
	}
	return ""
}

// read visits each post that is mail.
func (e *export) read(visit func(id string, post *chat.Event) error) error {
	names := namer{Options: e.options}
	for post, err := range e.history {
		if id := names.id(&post); err == nil && id != "" {
			err = visit(id, &post)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var errEnough = errors.New("enough")

// reread visits the posts that the first reading found.
func (e *export) reread(visit func(id string, post *chat.Event) error) error {
	left := e.count
	err := e.read(func(id string, post *chat.Event) error {
		if left--; left < 0 {
			return errEnough
		}
		return visit(id, post)
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (e *export) findThreads() error {
	err := e.read(func(id string, post *chat.Event) error {
		e.count++
		e.add(id, post)
		return nil
	})
	e.findRoots()
	return err
}

func (e *export) findSubjects() error {
	if len(e.roots) == 0 {
		return nil
	}
	return e.reread(func(id string, post *chat.Event) error {
		if e.isRoot[post.ID] && (e.subjects[post.ID] == "" || id == post.ID) {
			e.subjects[post.ID] = subjectOf(post)
		}
		return nil
	})
}

// subjectOf gives a post that has no subject the start of its text.
func subjectOf(post *chat.Event) string {
	const longest = 72
	if post.Subject != "" {
		return post.Subject
	}
	line, _, _ := strings.Cut(strings.TrimSpace(bodyOf(post)), "\n")
	if line = strings.TrimSpace(line); len(line) > longest {
		return clip(line, longest) + "..."
	}
	return strings.Clone(line) // or it would keep the whole text in memory
}

func replySubject(subject string) string {
	if strings.HasPrefix(strings.ToLower(subject), "re:") {
		return subject
	}
	return "Re: " + subject
}

// clip returns at most limit bytes of a text, and no part of a character.
func clip(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}
