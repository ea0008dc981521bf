#!/usr/bin/env bash
# Installs what the benchmarks need, builds them and runs them.
set -euo pipefail
cd "$(dirname "$0")/../.."

scripts/install-packages.sh build test bench
for bench in local_bench read_bench; do
  scripts/build.sh $bench -DTHBFIT_BUILD_TESTS=ON
  build/bin/$bench
done
