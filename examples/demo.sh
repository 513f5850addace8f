#!/bin/sh
# Builds split.c, profiles it, and shows where its time goes.
set -eu
examples=$(cd "$(dirname "$0")" && pwd)
PATH=$examples/../bin:$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

show() {
	printf '\n$ %s\n' "$*"
	"$@"
}

show cc -O2 -g -o split "$examples/split.c"
show operf ./split
show opreport -l --threshold 1
show opannotate --source --exclude-dependent
