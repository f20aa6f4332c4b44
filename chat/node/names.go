package node

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/causerie-chat/causerie/chat/internal/store"
)

// maxNameRunes is less than the length of any private invite, so that one with a
// mangled start is never taken for the name of an open room.
const maxNameRunes = 40

// canonicalName makes "#Café" and "café" one room.
func canonicalName(name string) string {
	return norm.NFC.String(strings.ToLower(strings.TrimPrefix(name, "#")))
}

func checkName(name string) error {
	unfit := func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Number) && !strings.ContainsRune("-_.+", r)
	}
	switch {
	case name == "":
		return inputError{errors.New("a room needs a name")}
	case utf8.RuneCountInString(name) > maxNameRunes:
		return inputError{fmt.Errorf("a room's name has at most %d characters; if this is an invite, it is cut or mistyped", maxNameRunes)}
	case inviteStart.MatchString(name):
		return inputError{errors.New("a room's name cannot start as invites do, with causerie and a digit")}
	case strings.ContainsFunc(name, unfit):
		return inputError{fmt.Errorf("%q cannot name a room: use letters, digits and - _ . +", name)}
	}
	return nil
}

// resolve returns the room that a name or an invite stands for. A name means
// the private room if the member has one, so that a forgotten invite never
// lands it in the open room of that name; "open:NAME" does.
func resolve(folder store.Folder, text string) (store.Note, error) {
	var notes []store.Note
	if folder != "" {
		var err error
		if notes, err = folder.Notes(); err != nil {
			return store.Note{}, err
		}
	}
	if text = strings.TrimSpace(text); inviteStart.MatchString(text) {
		return resolveInvite(notes, text)
	}
	text, wantsOpen := strings.CutPrefix(text, "open:")
	name := canonicalName(text)
	if err := checkName(name); err != nil {
		return store.Note{}, err
	}
	found := store.Note{Name: name}
	for _, note := range notes {
		switch {
		case note.Name != name || (wantsOpen && len(note.Secret) > 0):
		case len(found.Secret) == 0:
			found = note
		case len(note.Secret) > 0:
			return store.Note{}, inputError{fmt.Errorf("you have two private rooms called %s: give the invite of the one you mean", name)}
		}
	}
	if len(found.Secret) == 0 && !wantsOpen && folder != "" && folder.HasLostNote(found.Room()) {
		return store.Note{}, inputError{fmt.Errorf("you have been in a private room called %s, whose secret is no longer in %s: give its invite, or open:%s for the open room", name, folder, name)}
	}
	return found, nil
}

func resolveAll(folder store.Folder, texts []string) (notes []store.Note, err error) {
	for _, text := range texts {
		note, err := resolve(folder, text)
		if err != nil {
			return nil, err
		}
		notes = append(notes, note)
	}
	return notes, nil
}

func resolveInvite(notes []store.Note, text string) (store.Note, error) {
	invited, err := parseInvite(text)
	if err != nil {
		return store.Note{}, err
	}
	note := store.Note{Name: invited.room.Name, Secret: invited.room.Secret}
	if i := slices.IndexFunc(notes, func(known store.Note) bool { return known.Room().Tag() == invited.room.Tag() }); i >= 0 {
		note = notes[i]
	}
	note.Peers = invited.addrs
	return note, nil
}
