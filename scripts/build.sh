#!/usr/bin/env bash
# Usage: build.sh TARGET [CMAKE_OPTION...]
# Builds a target in build/, or in THBFIT_BUILD_DIR. Where CI is set, warnings are errors.
set -euo pipefail
cd "$(dirname "$0")/.."

target=$1
shift
build=${THBFIT_BUILD_DIR:-build}
options=("$@")
[[ -f $build/CMakeCache.txt ]] || options+=(-G Ninja)
[[ -z ${CI:-} ]] || options+=(-DTHBFIT_WERROR=ON)
# With relative paths, ccache serves every checkout from one cache.
export CCACHE_BASEDIR=$PWD
cmake -S . -B "$build" --log-level=WARNING "${options[@]}"
cmake --build "$build" --parallel "$(nproc)" --target "$target"
