package main

import (
	"fmt"
	"slices"

	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/settings"
)

// findPrivateRooms keeps a user who has made a private room from landing unawares
// in its open namesake. An ephemeral member has no rooms of its own, and takes
// those of its nick and of the user's usual one. Any other member gets a notice.
func findPrivateRooms(config *node.Config, ephemeral bool) {
	file, _ := settings.Load(func(string) {}) // applyDefaults has reported on it
	named, _ := file.Folder(config.Nick)      // a folder that cannot be named holds no room
	usual, _ := file.Folder(file.UsualNick())
	config.Rooms = slices.Clone(config.Rooms)
	for i, name := range config.Rooms {
		for _, folder := range append([]string{config.Data, named, usual}, settings.MemberFolders()...) {
			invite, found := node.StoredInvite(folder, name)
			if !found {
				continue
			}
			switch {
			case ephemeral && slices.Contains([]string{config.Data, named, usual}, folder):
				config.Rooms[i] = invite
				config.Notices = append(config.Notices, fmt.Sprintf("This is your private room %[1]s; the open one is open:%[1]s. "+
					"Its invites lead to the member in %s. For one that leads to this member, type /invite.", name, folder))
			case folder != config.Data:
				config.Notices = append(config.Notices, fmt.Sprintf("This is the open room %s, which anyone can join. "+
					"For the private room of that name, give its invite, or --data %s.", name, shellWord(folder)))
			}
			break
		}
	}
}
