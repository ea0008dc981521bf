#!/usr/bin/env bash
# Runs the paper's examples from the given folder of programs, and checks their verdicts.
set -euo pipefail

bin=$1
root=$(realpath "$(dirname "$0")/..")

# expect COUNT COMMAND...: the command prints that many tables that end with the tolerance met.
expect() {
  local count=$1 output
  shift
  output=$("$@")
  echo "$output"
  [[ $(grep -c '^tolerance .* met' <<<"$output") == "$count" ]]
}

expect 1 "$bin/paper_harbour"
expect 1 "$bin/paper_peak"
expect 2 "$bin/paper_non_uniform"
"$root/demos/jacksboro.sh" | expect 1 "$bin/paper_gridded" -
if [[ -n ${THBFIT_DATA:-} ]]; then
  expect 1 "$bin/paper_glacier" "$THBFIT_DATA/vol87.dat"
  expect 1 "$bin/paper_gridded" "$THBFIT_DATA/Kilauea.utm.nc"
else
  echo "skipped the glacier and Hawaii: THBFIT_DATA is not set"
fi
