package mail

import (
	"iter"

	"github.com/causerie-chat/causerie/chat"
)

// pagePosts is how many posts are read and filed together.
const pagePosts = 256

// Follow files the posts of a history that the Maildir has never had, direct messages
// included, each time that the history reaches one of the lengths. It fits
// node.Config.Follow, and several rooms may be followed at once.
func (d *Maildir) Follow(history chat.History, lengths iter.Seq[uint64]) error {
	f := follower{
		maildir: d, history: history, names: namer{Options: Options{Direct: true}},
		threads: newThreads(), positions: map[string]uint64{}, subjects: map[string]string{},
	}
	for length := range lengths {
		if err := f.reach(length); err != nil {
			return err
		}
	}
	return nil
}

// follower reads a history from its start, and goes by ids: a position may hold
// another post once the store has come back from a backup.
type follower struct {
	maildir *Maildir
	history chat.History
	names   namer
	threads
	// read is the last position read.
	read uint64
	// positions finds any post that may become a root, and subjects has those that have.
	positions map[string]uint64
	subjects  map[string]string
}

// reach reads the new posts twice, so that a reply is threaded even if its parent
// comes after it, and yet no texts pile up.
func (f *follower) reach(length uint64) error {
	unfiled := map[uint64]string{}
	var pages []uint64
	for ; f.read < length; f.read = min(f.read+pagePosts, length) {
		last := min(f.read+pagePosts, length)
		posts, err := f.history.Page(last+1, int(last-f.read))
		if err != nil {
			return err
		}
		before := len(unfiled)
		for i := range posts {
			if id := f.note(&posts[i]); id != "" && !f.maildir.has(id) {
				unfiled[posts[i].Position] = id
			}
		}
		if len(unfiled) > before {
			pages = append(pages, f.read)
		}
	}
	f.findRoots()
	for _, before := range pages {
		if err := f.file(before, min(before+pagePosts, length), unfiled); err != nil {
			return err
		}
	}
	return nil
}

// note returns the id of a post as mail, or "" if it is none.
func (f *follower) note(post *chat.Event) string {
	id := f.names.id(post)
	if id == "" {
		return ""
	}
	f.add(id, post)
	if _, isReply := f.parents[id]; !isReply && (f.positions[post.ID] == 0 || id == post.ID) {
		f.positions[post.ID] = post.Position
	}
	return id
}

// file takes the posts after one position, up to another, that have an id in unfiled.
func (f *follower) file(after, last uint64, unfiled map[uint64]string) error {
	posts, err := f.history.Page(last+1, int(last-after))
	if err != nil {
		return err
	}
	var letters []letter
	for i := range posts {
		if id := unfiled[posts[i].Position]; id != "" {
			subject, err := f.subject(f.roots[id])
			if err != nil {
				return err
			}
			letters = append(letters, f.letter(id, &posts[i], subject))
		}
	}
	return f.maildir.file(letters)
}

// subject returns "" for a root that has not come.
func (f *follower) subject(root string) (string, error) {
	if position := f.positions[root]; position > 0 && f.subjects[root] == "" {
		posts, err := f.history.Page(position+1, 1)
		if err != nil || len(posts) == 0 {
			return "", err
		}
		f.subjects[root] = subjectOf(&posts[0])
	}
	return f.subjects[root], nil
}
