//go:build !darwin && !windows

package settings

import (
	"os"
	"regexp"
	"strings"
)

var remoteType = regexp.MustCompile(`^(nfs4?|cifs|smb3|9p|afs|ceph|lustre|vboxsf|fuse\.(sshfs|rclone|glusterfs|gvfsd-fuse))$`)

// isRemote reads the table of mounts, since statfs gives one type for all of FUSE.
func isRemote(path string) (remote bool) {
	mounts, _ := os.ReadFile("/proc/self/mounts") // without it, nothing is known
	longest := 0
	for line := range strings.Lines(string(mounts)) {
		fields := strings.Fields(line)
		if len(fields) < 3 {
			continue
		}
		point := strings.TrimSuffix(strings.ReplaceAll(fields[1], `\040`, " "), "/") + "/"
		if len(point) >= longest && strings.HasPrefix(path+"/", point) {
			longest, remote = len(point), remoteType.MatchString(fields[2])
		}
	}
	return remote
}
