#!/usr/bin/env bash
# Installs a build, then builds and runs the OpenCASCADE demo against it, outside the tree.
set -euo pipefail

build=$1
root=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cmake --install "$build" --prefix "$work/staged" >/dev/null
mv "$work/staged" "$work/prefix" # The package must not depend on where it was installed.
cp -r "$root/demos/operator" "$work/demo"
cd "$work"
cmake -S demo -B build -G Ninja -DCMAKE_PREFIX_PATH="$work/prefix"
cmake --build build
build/operator_demo dome.step | grep 'valid: yes'
grep -q B_SPLINE_SURFACE dome.step
prefix/bin/thbfit --version
