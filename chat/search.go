package chat

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/deliveries"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// searchBlock is how many posts a search reads forwards before it steps back.
const searchBlock = 4096

// Search says which posts are sought. All that it sets must hold, in any case.
type Search struct {
	// Words are each in the subject or in the text as it stands after edits.
	Words []string
	// From is the author's nick.
	From string
	// With are exactly the others in a direct message.
	With []string
	// Ancestors are the IDs of some posts. They are sought, with all that they answer.
	Ancestors []string
	// AllRooms is for a driver that has several.
	AllRooms bool
}

// ParseSearch reads the argument of /search: words, "phrases", from:NICK,
// with:NICK[,NICK] and in:all.
func ParseSearch(text string) (Search, error) {
	var s Search
	for i, part := range strings.Split(text, `"`) {
		if i%2 == 1 {
			if part != "" {
				s.Words = append(s.Words, part)
			}
			continue
		}
		for word := range strings.FieldsSeq(part) {
			switch key, value, _ := strings.Cut(strings.ToLower(word), ":"); {
			case key == "from" && value != "":
				s.From = value
			case key == "with" && value != "":
				s.With = strings.Split(value, ",")
			case key == "in" && value == "all":
				s.AllRooms = true
			default:
				s.Words = append(s.Words, word)
			}
		}
	}
	if len(s.Words)+len(s.From)+len(s.With) == 0 {
		return s, errors.New("give some words to search for, or from:NICK")
	}
	return s, nil
}

// Others returns, sorted, those who share a direct message with the member at
// which the event happened. It is empty for a broadcast.
func (e *Event) Others() []string {
	if len(e.To) == 0 {
		return nil
	}
	others := slices.DeleteFunc(append([]string{e.From}, e.To...), func(name string) bool { return name == e.At })
	slices.Sort(others)
	return others
}

// Find yields the posts that a search means, newest first, in bounded memory. It
// leaves out ignored authors. Words and From find no retracted post and no
// amendment. It ends after an error, or when ctx is done.
func (h History) Find(ctx context.Context, s Search) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		r, err := h.open()
		if r != nil {
			err = newFinder(r, s).run(ctx, yield)
		}
		if err != nil {
			yield(Event{}, err)
		}
	}
}

type finder struct {
	*historyReader
	Search
	// wanted holds the ancestors that are still to be found.
	wanted map[string]bool
}

func newFinder(r *historyReader, s Search) finder {
	f := finder{r, s, map[string]bool{}}
	f.Words = nil
	for _, word := range s.Words {
		f.Words = append(f.Words, strings.ToLower(word))
	}
	for _, id := range s.Ancestors {
		f.wanted[id] = true
	}
	return f
}

func (f finder) run(ctx context.Context, yield func(Event, error) bool) error {
	for last := f.length; last > 0 && ctx.Err() == nil; last -= min(last, searchBlock) {
		candidates, err := f.candidates(last-min(last, searchBlock)+1, last)
		if err != nil {
			return err
		}
		for _, entry := range slices.Backward(candidates) {
			if len(f.Ancestors) > 0 && !f.wanted[postID(f.roster.ByID(entry.Author).Hex(), entry.Seq)] {
				continue
			}
			event, err := f.amendedEvent(entry)
			if err != nil || (f.accepts(&event) && !yield(event, nil)) {
				return err
			}
			if len(f.Ancestors) > 0 && f.climb(&event) {
				return nil
			}
		}
	}
	return nil
}

// climb goes on to what an ancestor answers, and reports whether all are found.
func (f finder) climb(found *Event) bool {
	if delete(f.wanted, found.ID); found.ReplyTo != "" {
		f.wanted[found.ReplyTo] = true
	}
	return len(f.wanted) == 0
}

// candidates rules out most posts without the cost of making their events.
func (f finder) candidates(first, last uint64) (found []deliveries.Stored, err error) {
	for entry, err := range f.entries(first, last) {
		if err != nil {
			return nil, err
		}
		author := f.roster.ByID(entry.Author)
		if author == nil {
			return nil, errDamaged("an author")
		}
		if author.Ignored() || (f.From != "" && !isCalled(author.Name(), f.From)) {
			continue
		}
		if len(f.Words)+len(f.With) > 0 {
			p, err := f.post(entry)
			if err != nil {
				return nil, err
			}
			if !f.mayAccept(p, len(f.amendmentsOf(entry)) > 0) {
				continue
			}
		}
		found = append(found, entry)
	}
	return found, nil
}

func (f finder) mayAccept(p *wire.Post, amended bool) bool {
	c := p.Content
	return (len(f.With) == 0 || len(p.To) > 0) && (amended || c.Key != "" || f.holdsWords(c.Subject, c.Text))
}

func (f finder) accepts(e *Event) bool {
	if len(f.With) > 0 {
		others := e.Others()
		lacks := func(nick string) bool {
			return !slices.ContainsFunc(others, func(name string) bool { return strings.EqualFold(name, nick) })
		}
		if len(others) != len(f.With) || slices.ContainsFunc(f.With, lacks) {
			return false
		}
	}
	return len(f.Words)+len(f.From) == 0 || (e.Original() == "" && e.Current() != "" && f.holdsWords(e.Subject, e.Current()))
}

func (f finder) holdsWords(subject, text string) bool {
	subject, text = strings.ToLower(subject), strings.ToLower(text)
	return !slices.ContainsFunc(f.Words, func(word string) bool { return !strings.Contains(text, word) && !strings.Contains(subject, word) })
}

// isCalled lets a plain nick stand for all who bear it with a suffix.
func isCalled(name, nick string) bool {
	plain, _, _ := strings.Cut(name, "#")
	return strings.EqualFold(name, nick) || strings.EqualFold(plain, nick)
}

// Excerpt returns the line of a post in which a search's first word stands, from
// shortly before that word.
func (s Search) Excerpt(post *Event) string {
	const lead, most = 24, 200
	lines := strings.Split(strings.TrimSpace(post.Subject+"\n"+post.Current()), "\n")
	line, skipped := []rune(lines[0]), ""
	for _, candidate := range lines {
		if len(s.Words) == 0 {
			break
		}
		// Lowering a text keeps its number of characters.
		if before, _, found := strings.Cut(strings.ToLower(candidate), strings.ToLower(s.Words[0])); found {
			line = []rune(candidate)
			if at := len([]rune(before)); at > 2*lead {
				line, skipped = line[at-lead:], "…"
			}
			break
		}
	}
	return skipped + string(line[:min(len(line), most)])
}
