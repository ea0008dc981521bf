#!/usr/bin/env bash
# Builds the kernel and its tests in build-sanitize/ with assertions, ASan and UBSan, and runs them.
# Arguments go to ctest. Tests of real files are skipped unless THBFIT_DATA names their folder.
set -euo pipefail
if [[ -n ${THBFIT_DATA:-} ]]; then
  THBFIT_DATA=$(realpath "$THBFIT_DATA")
fi
cd "$(dirname "$0")/.."

scripts/install-packages.sh build demo test
THBFIT_BUILD_DIR=build-sanitize scripts/build.sh kernel_tests -DTHBFIT_BUILD_TESTS=ON \
  -DTHBFIT_SANITIZE=ON
export UBSAN_OPTIONS=${UBSAN_OPTIONS:-print_stacktrace=1}
ctest --test-dir build-sanitize --label-regex '^kernel$' --parallel "$(nproc)" --output-on-failure \
  --no-tests=error "$@"
