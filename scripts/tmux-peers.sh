#!/bin/sh
# Opens real peers in the panes of one tmux window.
set -eu

usage() {
	cat <<'END'
Usage: scripts/tmux-peers.sh [N] [ARGUMENT...]

Opens N peers (default 3, at most 12) named alice, bob, carol and so on. They
keep nothing on disk. Each ARGUMENT goes to every "causerie join", as in:

  scripts/tmux-peers.sh 4 seminar --mode raw

CAUSERIE names the program to run; without it, this checkout is built.
END
}

fail() {
	echo "tmux-peers: $1" >&2
	exit 2
}

count=3
case ${1-} in
-h | --help) usage && exit ;;
[1-9] | 1[0-2]) count=$1 && shift ;;
[0-9]* | -[0-9]*) fail "the number of peers must be from 1 to 12, not $1" ;;
esac
command -v tmux >/dev/null || fail "tmux is not installed"

if [ -z "${CAUSERIE-}" ]; then
	root=$(cd "$(dirname "$0")/.." && pwd)
	CAUSERIE=$root/causerie
	(cd "$root" && go build -o "$CAUSERIE" ./cmd/causerie)
fi
command -v "$CAUSERIE" >/dev/null || fail "cannot run $CAUSERIE"

# A pane whose peer fails stays open, so that the reason can be read.
# shellcheck disable=SC2016
peer='"$@" || { echo "Enter closes this pane."; read -r _; }'
session=causerie-$$
opened=0
for nick in alice bob carol dave erin frank grace heidi ivan judy ken lena; do
	[ "$opened" -lt "$count" ] || break
	if [ "$opened" -eq 0 ]; then
		tmux new-session -d -s "$session" -x 240 -y 72 -c "$PWD" \
			sh -c "$peer" sh "$CAUSERIE" join --ephemeral --nick "$nick" "$@"
		tmux set-option -t "$session" mouse on
	else
		tmux split-window -t "$session" -c "$PWD" \
			sh -c "$peer" sh "$CAUSERIE" join --ephemeral --nick "$nick" "$@"
		tmux select-layout -t "$session" tiled
	fi
	opened=$((opened + 1))
done

if [ ! -t 0 ]; then
	echo "tmux attach -t $session"
elif [ -n "${TMUX-}" ]; then
	tmux switch-client -t "$session"
else
	tmux attach -t "$session"
fi
