#!/usr/bin/env bash
# Runs the demos from the given folder of programs, and checks their verdicts.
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

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# The demo's cut and fill, against a sum over small columns of its hillside.
"$bin/building_pad" "$work/pad.step" | tee "$work/pad.txt"
awk '{ found[$1] = $2 }
  END {
    for (x = 30.05; x < 70; x += 0.1) for (y = 25.05; y < 55; y += 0.1) {
      rise = 20 + 0.15 * x + 2 * sin(x / 11) * cos(y / 9) - 27
      if (rise > 0) cut += rise / 100; else fill -= rise / 100
    }
    exit !(found["valid:"] == "yes" && (found["cut:"] - cut) ^ 2 + (found["fill:"] - fill) ^ 2 < 9)
  }' "$work/pad.txt"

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

"$bin/repair_face" "$work/repaired.step" | grep 'solid: valid'
