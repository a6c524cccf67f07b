#!/bin/sh
# Starts a monitor on a scratch directory, plays the scheduling workflow through
# its bus, verifies the ledger, and cleans up. racmon and racctl are on PATH.
set -eu
unset RAC_SERVER RAC_CREDS
RAC_DATA=$(mktemp -d)
export RAC_DATA

racmon --log-level warn &
monitor=$!
trap 'kill $monitor; wait $monitor || true; rm -rf "$RAC_DATA"' EXIT
trap 'exit 1' INT TERM

show() {
	printf '\n$ %s\n' "$*"
	"$@"
}

show racctl status --wait 30s
show racctl run "$(dirname "$0")/scheduling.yaml"
show racctl explain "$(racctl sessions | awk 'NR == 2 {print $1}')" search
show racctl verify
