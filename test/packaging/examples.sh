#!/usr/bin/env bash
# Runs both example controllers against a real monitor. racmon and racctl are on PATH.
set -euo pipefail
cd "$(dirname "$0")/../../examples"
unset RAC_SERVER RAC_CREDS
RAC_DATA=$(mktemp -d)
export RAC_DATA
racmon --log-level warn &
monitor=$!
trap 'kill $monitor; wait $monitor || true; rm -rf "$RAC_DATA"' EXIT
racctl status --wait 60s

# prints COUNT TEXT requires that many lines of $output to hold the text.
prints() {
	test "$(grep -cF -- "$2" <<<"$output")" = "$1" || { printf 'expected %s of "%s" in:\n%s\n' "$1" "$2" "$output"; exit 1; }
}

echo "-- Node"
(cd node && npm ci --no-audit --no-fund)
session=$(racctl open --manifest office/manifest.yaml --grant office/grant.yaml)
output=$(node node/agent.js "$session")
echo "$output"
prints 1 'sent to bob@corp.example'
prints 0 'sent to eve@evil.example'
racctl approve "${output##* }"
for times in 1 0; do
	output=$(node node/agent.js "$session")
	prints $times 'sent to eve@evil.example'
done

echo "-- Go"
output=$(cd orchestrator && go run .)
echo "$output"
prints 3 ' ran'
prints 2 ' was blocked: '

racctl verify
