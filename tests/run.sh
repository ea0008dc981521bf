#!/usr/bin/env bash
# Installs what the tests need, builds everything and runs the tests. Arguments go to ctest.
# Tests of real files are skipped unless THBFIT_DATA names their folder.
set -euo pipefail
if [[ -n ${THBFIT_DATA:-} ]]; then
  THBFIT_DATA=$(realpath "$THBFIT_DATA")
fi
cd "$(dirname "$0")/.."

scripts/install-packages.sh build demo python draw mpi deb test
scripts/build.sh all -DTHBFIT_BUILD_TESTS=ON -DTHBFIT_BUILD_DRAW=ON -DTHBFIT_BUILD_PYTHON=ON \
  -DTHBFIT_BUILD_MPI=ON -DPython_EXECUTABLE=/usr/bin/python3
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
