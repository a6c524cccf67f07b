# Sourced by the scripts that install the packages. It makes a scratch folder, and ends the monitors that start in it.
repository=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
unset RAC_SERVER RAC_CREDS

finish() {
	for id in $(pgrep -f "/racmon --data $scratch/"); do kill -KILL "$id"; done
	rm -rf "$scratch"
}
trap finish EXIT

# prints COUNT TEXT requires that many lines of $output to hold the text.
prints() {
	test "$(grep -cF -- "$2" <<<"$output")" = "$1" || { printf 'expected %s of "%s" in:\n%s\n' "$1" "$2" "$output"; exit 1; }
}

# quickstart FILE INTERPRETER RACCTL runs a copy of an example in this folder, with an empty PATH.
quickstart() {
	test "$(wc -l <"$repository/examples/$1")" -lt 30
	cp "$repository/examples/$1" .
	output=$(env -i PATH=/nonexistent HOME="$PWD" "$2" "${1#*/}")
	echo "$output"
	prints 1 'allow: sent to ann@corp.example'
	prints 1 'block: racmon blocked'
	prints 0 'sent to eve'
	env -i PATH=/nonexistent HOME="$PWD" "$3" verify
}

# with_pip and with_npm install a package in a new project, and run its quick start.
with_pip() (
	mkdir "$scratch/python" && cd "$scratch/python"
	python3 -m venv --without-pip venv
	"${PYTHON:-python3}" -m pip --python venv/bin/python install --quiet "$1"
	quickstart python/quickstart.py venv/bin/python venv/bin/racctl
)

with_npm() (
	mkdir "$scratch/node" && cd "$scratch/node"
	echo '{}' >package.json
	npm install --no-audit --no-fund "$@"
	quickstart typescript/quickstart.mjs "$(node -p process.execPath)" node_modules/.bin/racctl
)
