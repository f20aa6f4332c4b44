#!/bin/sh
# Builds release archives and their checksums.
set -eu

all="linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64"

usage() {
	cat <<END
Usage: scripts/release.sh [-o FOLDER] [-v VERSION] [TARGET...]

Builds a static causerie for each TARGET, packs it with the manual, and writes
the archives' checksums to SHA256SUMS.

  -o FOLDER   where they go (default: dist, in the checkout)
  -v VERSION  what "causerie --version" says (default: from "git describe")

The targets, all built by default:
  $all
END
}

fail() {
	echo "release: $1" >&2
	exit 2
}

need() {
	command -v "$1" >/dev/null || fail "$1 is not installed, and is needed $2"
}

unset CDPATH
root=$(cd "$(dirname "$0")/.." && pwd)
out=$root/dist
version=
targets=

while [ $# -gt 0 ]; do
	case $1 in
	-h | --help) usage && exit ;;
	-o | -v)
		[ -n "${2-}" ] || fail "$1 needs a value"
		if [ "$1" = -o ]; then out=$2; else version=$2; fi
		shift
		;;
	linux/amd64 | linux/arm64 | darwin/amd64 | darwin/arm64 | windows/amd64 | windows/arm64) targets="$targets $1" ;;
	-*) fail "unknown option $1: see --help" ;;
	*) fail "unknown target $1: choose among $all" ;;
	esac
	shift
done
targets=${targets:-$all}

# An unpacked source tree must not take the version of a repository around it.
if [ -z "$version" ] && [ -e "$root/.git" ]; then
	version=$(git -C "$root" describe --tags --always --dirty) || fail "git cannot name this commit: give -v VERSION"
fi
case ${version:=devel} in
*[!A-Za-z0-9.+_-]*) fail "the version $version may hold only letters, digits and . + _ -"
esac

need go "to build"
case $targets in *windows*) need zip "for the Windows archives" ;; esac
checksum=sha256sum
if ! command -v sha256sum >/dev/null; then
	need shasum "for the checksums"
	checksum="shasum -a 256"
fi

# Root, unpacking, would otherwise give the files to the builder's user id.
case $(tar --version) in
*GNU*) owner="--owner=0 --group=0 --numeric-owner" ;;
*) owner="--uid 0 --gid 0" ;;
esac

umask 022
mkdir -p -- "$out"
out=$(cd -- "$out" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
mkdir "$work/archives"

for target in $targets; do
	os=${target%/*}
	arch=${target#*/}
	name=causerie_${version}_${os}_$arch
	program=causerie
	[ "$os" != windows ] || program=causerie.exe

	echo "Building $name" >&2
	mkdir "$work/$name"
	cd "$root"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath \
		-ldflags "-s -w -X main.releaseVersion=$version" -o "$work/$name/$program" ./cmd/causerie
	for extra in README.md LICENSE docs; do
		[ ! -e "$extra" ] || cp -R "$extra" "$work/$name/"
	done

	cd "$work"
	if [ "$os" = windows ]; then
		zip -qrX "archives/$name.zip" "$name"
	else
		# shellcheck disable=SC2086 # $owner is several words
		COPYFILE_DISABLE=1 tar $owner -czf "archives/$name.tar.gz" "$name"
	fi
	rm -r "$name"
done

# Nothing reaches the folder unless every target was built. The checksums also
# cover what earlier runs put there for this version.
mv "$work"/archives/* "$out/"
cd "$out"
$checksum "causerie_${version}_"* >SHA256SUMS
cat SHA256SUMS
