#!/usr/bin/env bash
# Runs the examples. racmon and racctl are on PATH, and PYTHON has racmon[langchain].
set -euo pipefail
source "$(dirname "$0")/quickstart.sh"
cd "$repository"

echo "-- from the built packages"
go run ./test/packaging/dist -version v0.0.0-test -out "$scratch/dist" -python "$PWD/.cache/hatchling/bin/python" "$(go env GOOS)/$(go env GOARCH)"
with_pip "$scratch"/dist/*.whl
with_npm --ignore-scripts "$scratch"/dist/*.tgz

echo "-- LangGraph"
export RAC_DATA=$scratch/data
output=$("$PYTHON" examples/langgraph/supervisor.py)
echo "$output"
prints 1 'ask_mailer: sent to bob@partner.example'
prints 1 'ask_mailer: racmon blocked'
prints 1 'doc:salaries'
output=$(racctl log --json "$(sed -n 's/^session //p' <<<"$output")")
prints 1 '"delegate":"researcher"'
prints 1 '"delegate":"mailer"'
prints 2 '"actor":"mailer"'

echo "-- Go"
output=$(cd examples/orchestrator && go run .)
echo "$output"
prints 3 ' ran'
prints 2 ' was blocked: '

racctl verify
