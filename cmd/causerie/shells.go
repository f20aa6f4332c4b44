package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

// expandFileArguments does for the shells of Windows what others do themselves:
// it expands *.jsonl, for every command whose usage line names a FILE.
func expandFileArguments(command *cobra.Command) {
	if check, run := command.Args, command.RunE; run != nil && strings.Contains(command.Use, "FILE") {
		if check != nil {
			command.Args = func(command *cobra.Command, args []string) error { return check(command, expandPatterns(args)) }
		}
		command.RunE = func(command *cobra.Command, args []string) error { return run(command, expandPatterns(args)) }
	}
	for _, child := range command.Commands() {
		expandFileArguments(child)
	}
}

// expandPatterns keeps an argument that matches no file, and a receive such as ?m.
func expandPatterns(args []string) (expanded []string) {
	for _, arg := range args {
		paths := []string{arg}
		if strings.Contains(arg, "*") || strings.Contains(arg, "?") && strings.Contains(arg, ".") {
			if found := glob(arg); len(found) > 0 {
				paths = found
			}
		}
		expanded = append(expanded, paths...)
	}
	return expanded
}

// glob differs from filepath.Glob as Windows does: case does not count, and [ is
// a character like any other. Only a dot matches the dot that hides a file.
func glob(pattern string) (paths []string) {
	if !strings.ContainsAny(pattern[len(filepath.VolumeName(pattern)):], "*?") {
		if _, err := os.Stat(pattern); err != nil {
			return nil
		}
		return []string{pattern}
	}
	name := filepath.Base(pattern)
	wanted := strings.ReplaceAll(strings.ToLower(name), "[", "[[]")
	for _, folder := range glob(filepath.Dir(pattern)) {
		entries, _ := os.ReadDir(folder) // what cannot be listed matches nothing
		for _, entry := range entries {
			matched, _ := filepath.Match(wanted, strings.ToLower(entry.Name()))
			if matched && (name[0] == '.' || entry.Name()[0] != '.') {
				paths = append(paths, filepath.Join(folder, entry.Name()))
			}
		}
	}
	return paths
}

// rewrittenAddress is a multiaddr that Git Bash has taken for a path under its own folder.
var rewrittenAddress = regexp.MustCompile(`^(?:[A-Za-z]:.*?|/)([/\\](?:ip[46]|dns[46]?)[/\\].*)$`)

// restoreAddresses undoes that, and the doubled slash by which people prevent
// it. An address with colons has been taken for a list of paths.
func restoreAddresses(addrs []string) {
	for i, addr := range addrs {
		if match := rewrittenAddress.FindStringSubmatch(addr); match != nil {
			addrs[i] = strings.NewReplacer(`\`, "/", ";", ":").Replace(match[1])
		}
	}
}

// shellWord quotes a path that has spaces or backslashes, in the way that all shells share.
func shellWord(path string) string {
	if strings.ContainsAny(path, ` \`) {
		return `"` + path + `"`
	}
	return path
}
