#!/usr/bin/env bash
# Usage: tidy-one.sh FILE, from the project's root.
# Runs clang-tidy, unless it has passed on this very file, headers, settings and tool before.
set -euo pipefail

file=$1
cache=${XDG_CACHE_HOME:-$HOME/.cache}/thbfit-tidy
tidy=(clang-tidy-22 -p build --quiet --extra-arg=-Wno-error --extra-arg=-Wno-unknown-warning-option)
# See kernel/CMakeLists.txt.
[[ $file != kernel/@(chart|network)/cgal_* ]] || tidy+=(--extra-arg=-fdelayed-template-parsing
  --extra-arg=-Wno-delayed-template-parsing-in-cxx20)

# Any header of the project may matter, so the compiler says which ones this file reads.
includes=(-I kernel -I kernel/include -I io -I io/include -I occt_bridge/include -I exporter/include -I tests
  -isystem /usr/include/python3*)
mapfile -t inputs < <(g++ -std=c++20 -MM -MG "${includes[@]}" "$file" | grep -o '[^ \\]*' | tail -n +2)
key=$({
  clang-tidy-22 --version | head -n 1
  clang-tidy-22 --dump-config "$file" --
  cat "$0" cmake/targets.cmake
  for input in "${inputs[@]}"; do
    [[ ! -f $input ]] || sha256sum "$input"
  done
} | sha256sum)
stamp=$cache/${key%% *}
[[ ! -e $stamp ]] || exit 0

if ! output=$("${tidy[@]}" "$file" 2>&1); then
  echo "$output"
  exit 1
fi
mkdir -p "$cache"
touch "$stamp"
