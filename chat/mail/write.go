package mail

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// maxReferences keeps the archive of one endless thread from growing with the
// square of its length.
const maxReferences = 500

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
	e := export{history: history, options: options, parents: map[string]string{}, roots: map[string]string{}, subjects: map[string]string{}}
	if err := e.findThreads(); err != nil {
		return err
	}
	if err := e.findSubjects(); err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	err := e.reread(func(id string, post *chat.Event) error {
		subject := subjectOf(post)
		if post.ReplyTo != "" {
			subject = replySubject(cmp.Or(e.subjects[e.roots[id]], subject))
		}
		return letter{post, id, subject, e.references(id)}.write(out)
	})
	return cmp.Or(err, out.Flush())
}

type export struct {
	history iter.Seq2[chat.Event, error]
	options Options
	// count is how many posts the first reading found.
	count int
	// parents and roots have an entry for each reply, and subjects for each root.
	parents, roots, subjects map[string]string
}

// read visits each post that is mail, with an id that no other has.
func (e *export) read(visit func(id string, post *chat.Event) error) error {
	conflicts := 0
	for post, err := range e.history {
		if err != nil {
			return err
		}
		isPost := post.Kind == chat.EventDeliver || post.Kind == chat.EventConflict
		if !isPost || post.Key != "" || (len(post.To) > 0 && !e.options.Direct) {
			continue
		}
		id := post.ID
		if post.Kind == chat.EventConflict {
			// The hash keeps versions apart when two members' archives are joined.
			conflicts++
			hash := sha256.Sum256([]byte(post.Text))
			id = fmt.Sprintf("%s.conflict%d-%x", id, conflicts, hash[:4])
		}
		if err := visit(id, &post); err != nil {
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
	var replies []string
	err := e.read(func(id string, post *chat.Event) error {
		if e.count++; post.ReplyTo != "" {
			e.parents[id] = post.ReplyTo
			replies = append(replies, id)
		}
		return nil
	})
	if err != nil {
		return err
	}
	replies, _ = parentsFirst(replies, e.parents)
	for _, id := range replies {
		if parent, ok := e.parents[id]; ok {
			e.roots[id] = cmp.Or(e.roots[parent], parent)
			e.subjects[e.roots[id]] = ""
		}
	}
	return nil
}

func (e *export) findSubjects() error {
	if len(e.subjects) == 0 {
		return nil
	}
	return e.reread(func(id string, post *chat.Event) error {
		if subject, isRoot := e.subjects[post.ID]; isRoot && (subject == "" || id == post.ID) {
			e.subjects[post.ID] = subjectOf(post)
		}
		return nil
	})
}

// references lists a post's ancestors, oldest first. Of too many, it keeps the
// root and the nearest.
func (e *export) references(id string) []string {
	var ancestors []string
	for parent := e.parents[id]; parent != ""; parent = e.parents[parent] {
		if len(ancestors) == maxReferences-1 {
			parent = e.roots[id]
		}
		ancestors = append(ancestors, parent)
	}
	slices.Reverse(ancestors)
	return ancestors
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
