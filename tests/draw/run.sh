#!/usr/bin/env bash
# Usage: run.sh LIBRARY_FOLDER [RESOURCE_FOLDER]
# Runs commands.tcl under occt-draw, with the plugin in those folders.
set -euo pipefail

script=$(realpath "$(dirname "$0")/commands.tcl")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
LD_LIBRARY_PATH=$1 CSF_THBFitDefaults=${2:-$1} occt-draw -b -f "$script" | tee log
grep -q '^all commands work' log
