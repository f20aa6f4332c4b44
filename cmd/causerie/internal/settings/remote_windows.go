package settings

import (
	"path/filepath"
	"strings"

	"golang.org/x/sys/windows"
)

func isRemote(path string) bool {
	volume := filepath.VolumeName(path)
	if strings.HasPrefix(volume, `\\`) && !strings.HasSuffix(volume, ":") {
		return true // \\server\share
	}
	root, err := windows.UTF16PtrFromString(volume + `\`)
	return err == nil && windows.GetDriveType(root) == windows.DRIVE_REMOTE
}
