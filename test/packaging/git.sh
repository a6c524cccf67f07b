#!/usr/bin/env bash
# Installs the last commit's packages from git URLs, as docs/install.md says.
set -euo pipefail
source "$(dirname "$0")/quickstart.sh"
cd "$scratch"
git -c advice.detachedHead=false clone --quiet "$repository" clone

with_pip "git+file://$scratch/clone#subdirectory=sdk/python"

make -s -C clone packages PLATFORMS="$(go env GOOS)/$(go env GOARCH)"
tar -xzf clone/dist/racmon-*.tgz
git -C package init --quiet
git -C package add .
git -C package -c user.name=test -c user.email=test@example.com commit --quiet -m racmon
with_npm "git+file://$scratch/package"
