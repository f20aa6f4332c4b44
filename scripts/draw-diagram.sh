#!/bin/sh
# Draws docs/img/diagram.svg from a real run, in which a reply overtakes its
# question. CAUSERIE names the program to run; without it, this checkout is built.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if [ -z "${CAUSERIE:-}" ]; then
	CAUSERIE=$scratch/causerie
	go build -C "$root" -o "$CAUSERIE" ./cmd/causerie
fi

cat >"$scratch/lunch.scenario" <<'END'
peers alice bob carol
mode raw
carol: /hold alice
alice: Lunch at noon?
settle
bob: Yes!
settle
carol: Yes to what?
settle
carol: /release alice
END

"$CAUSERIE" run "$scratch/lunch.scenario" --trace "$scratch/lunch.jsonl" >/dev/null
mkdir -p "$root/docs/img"
"$CAUSERIE" trace draw "$scratch/lunch.jsonl" --out "$root/docs/img/diagram.svg"
