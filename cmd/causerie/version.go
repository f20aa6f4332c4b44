package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

func init() { subcommands = append(subcommands, newVersionCommand) }

// releaseVersion is set by the linker, in scripts/release.sh.
var releaseVersion string

// version names this build. Outside a release, Go knows the module's version
// only if it was fetched by version or built with version-control stamping.
func version() string {
	module := "devel"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		module = cmp.Or(info.Main.Version, module)
	}
	return fmt.Sprintf("%s (%s, %s/%s)", cmp.Or(releaseVersion, module), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Long:    "Print the version of Causerie, the Go release that built it, and the system it was built for.",
		Example: "  causerie version",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(command.OutOrStdout(), "causerie version", version())
			return err
		},
	}
}
