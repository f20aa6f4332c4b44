package settings

import "golang.org/x/sys/unix"

func isRemote(path string) bool {
	var volume unix.Statfs_t
	return unix.Statfs(path, &volume) == nil && volume.Flags&unix.MNT_LOCAL == 0
}
