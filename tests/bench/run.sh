#!/usr/bin/env bash
# Installs what the benchmarks need, builds them and runs them.
set -euo pipefail
cd "$(dirname "$0")/../.."

scripts/install-packages.sh build test bench
scripts/build.sh local_bench -DTHBFIT_BUILD_TESTS=ON
build/bin/local_bench
