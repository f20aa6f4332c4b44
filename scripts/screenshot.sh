#!/bin/sh
# Draws docs/img/screen.svg and docs/img/demo.svg from the real program in tmux.
set -eu
cd "$(dirname "$0")/.."

work=$(mktemp -d)
# A server and folders of its own keep these peers apart from any that are running.
mux() { tmux -u -f /dev/null -S "$work/tmux" "$@"; }
trap 'mux kill-server 2>/dev/null || :; rm -rf "$work"' EXIT
go build -o "$work" ./cmd/causerie ./scripts/termsvg

# open NAME WIDTH HEIGHT ARGUMENT...
open() {
	name=$1 width=$2 height=$3
	shift 3
	mux new-session -d -s "$name" -x "$width" -y "$height" \
		env CI= NO_COLOR= TERM=xterm-256color COLORTERM=truecolor CAUSERIE_THEME=dark \
		XDG_RUNTIME_DIR="$work/run" XDG_CONFIG_HOME="$work/config" "$work/causerie" "$@"
}

# await NAME TEXT
await() {
	for _ in $(seq 300); do
		screen=$(mux capture-pane -p -t "$1")
		case $screen in *"$2"*) return ;; esac
		sleep 0.1
	done
	echo "screenshot: $1 never showed \"$2\"" >&2
	exit 1
}

# say NAME LINE [WITNESS TEXT]
say() {
	mux send-keys -t "$1" -l -- "$2"
	mux send-keys -t "$1" Enter
	[ $# -lt 4 ] || await "$3" "$4"
}

draw() { mux capture-pane -e -p -N -t "$1" | "$work/termsvg" >"docs/img/$2.svg"; }

for nick in carol alice bob; do
	open "$nick" 100 21 join --ephemeral --nick "$nick"
done
for nick in alice bob carol; do
	await "$nick" "2 peers"
done
say alice "Morning, all." carol "alice:1"
say carol "Hello from the train." bob "carol:1"
say carol "/mode raw" carol "Mode: raw"
say carol "/hold alice" carol "hold alice"
say alice "Shall we move the seminar to Friday?" bob "Friday?"
say bob "Friday suits me." carol "violation"
say carol "/release alice" carol "late:"
say carol "/mode causal" carol "Mode: causal"
say carol "/delay alice 30s" carol "delay alice"
say alice "And lunch at noon?" bob "at noon?"
say bob "Yes, see you there." carol "  2."
draw carol screen

open demo 100 26 demo overtake --mode raw
await demo "step again"
draw demo demo
