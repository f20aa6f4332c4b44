package mail

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// ReadFolder reads a Maildir, or else the files of any folder that Read would
// take, as one conversation. It reports other files, and looks into no subfolder.
func (o ReadOptions) ReadFolder(folder fs.FS) (*Archive, error) {
	names, err := filesOf(folder)
	if err != nil {
		return nil, err
	}
	c := o.newCollection()
	for _, name := range names {
		if err := c.addFile(folder, name); errors.Is(err, errNotArchive) {
			c.remark(notMail, place{file: name})
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", place{file: name}, err)
		}
		if c.full {
			break
		}
	}
	if c.messages == 0 {
		return nil, errors.New("the folder holds no mail: it is no Maildir, and has no .eml or mbox file")
	}
	// The names of files say little about order. An undated message keeps behind the one before it.
	for i, m := range c.mailings {
		if m.date.IsZero() && i > 0 {
			m.date = c.mailings[i-1].date
		}
	}
	slices.SortStableFunc(c.mailings, func(m, n *mailing) int { return m.date.Compare(n.date) })
	return c.archive()
}

// filesOf leaves out hidden files and, in a Maildir, all but the delivered messages.
func filesOf(folder fs.FS) (names []string, err error) {
	parts := slices.DeleteFunc([]string{"cur", "new"}, func(part string) bool {
		info, err := fs.Stat(folder, part)
		return err != nil || !info.IsDir()
	})
	if _, err := fs.Stat(folder, "tmp"); len(parts) == 0 || slices.Equal(parts, []string{"new"}) && err != nil {
		parts = append(parts, ".") // any folder may have one called "new"
	}
	for _, part := range parts {
		entries, err := fs.ReadDir(folder, part)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if name := path.Join(part, entry.Name()); !strings.HasPrefix(entry.Name(), ".") && !slices.Contains(parts, name) {
				names = append(names, name)
			}
		}
	}
	return names, nil
}

func (c *collection) addFile(folder fs.FS, name string) error {
	// To open a named pipe would wait for ever, and a link may lead nowhere.
	if info, err := fs.Stat(folder, name); err != nil || !info.Mode().IsRegular() {
		return errNotArchive
	}
	file, err := folder.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	return c.add(name, file)
}
