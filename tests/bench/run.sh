#!/usr/bin/env bash
# Installs what the benchmarks need, builds them and runs them. --help lists the options.
set -euo pipefail
if [[ -n ${THBFIT_DATA:-} ]]; then
  THBFIT_DATA=$(realpath "$THBFIT_DATA")
fi
root=$(realpath "$(dirname "$0")/../..")

"$root/scripts/install-packages.sh" build demo test bench
"$root/scripts/build.sh" bench_probe -DTHBFIT_BUILD_TESTS=ON >&2
python3 -B "$root/tests/bench/bench.py" "$@"
