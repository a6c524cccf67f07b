#!/usr/bin/env bash
# Uses the last commit as a newcomer would: from an archive, from a clone, and
# as a Go module. All of it happens outside the checkout.
set -euo pipefail
repository=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# main_job DIR EXAMPLES runs the demo with nothing but DIR and the system on PATH.
main_job() {
	test "$("$1/racctl" version)" = "racctl v0.0.0-test"
	PATH="$1:/usr/bin:/bin" "$2/demo.sh" | tee demo.log | tail -1
	grep -q '2 allowed, 2 blocked, 0 not as expected' demo.log
}

git -c advice.detachedHead=false clone --quiet "file://$repository" clone

echo "-- from an archive"
system=$(go env GOOS) arch=$(go env GOARCH)
make -s -C clone dist VERSION=v0.0.0-test PLATFORMS="$system/$arch"
(cd clone/dist && shasum -a 256 -c SHA256SUMS)
tar -xzf clone/dist/*.tar.gz
unpacked=$scratch/racmon_v0.0.0-test_${system}_$arch
go version -m "$unpacked/racmon" | grep 'CGO_ENABLED=0' >/dev/null
grep -q 'nats-server.*LICENSE' "$unpacked/THIRD-PARTY-LICENSES.txt"

echo "-- from a clone"
make -s -C clone install VERSION=v0.0.0-test PREFIX="$scratch/my prefix"
mv clone source # neither may need the place where it was built
main_job "$unpacked" "$unpacked/examples"
main_job "$scratch/my prefix/bin" "$scratch/source/examples"

echo "-- as a Go module"
cp -R "$unpacked/examples/orchestrator" platform
cd platform
go mod init example.com/platform
go mod edit -require github.com/racmon/racmon@v0.0.0 -replace github.com/racmon/racmon=../source
go mod tidy
export CGO_ENABLED=0 GOFLAGS="${GOFLAGS:-} -trimpath" # as above, so that nothing is compiled twice
go build -o /dev/null .
go test -count=1 .
