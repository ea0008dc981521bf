#!/usr/bin/env bash
# Installs missing packages, builds thbfit, and fits 30 km of real terrain inside an L-shaped
# boundary with a hole. The results go to build/quickstart/.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install-packages.sh build demo
scripts/build.sh thbfit

out=build/quickstart
mkdir -p "$out"
demos/jacksboro.sh >"$out/jacksboro.xyz"
set -x
# At 1:100 the shape fits in every CAD system; at full size it would be too large for some.
build/bin/thbfit fit "$out/jacksboro.xyz" --tolerance 10 --units m --domain demos/l-shape.wkt \
  --scale 0.01 -o "$out/jacksboro.step" -o "$out/jacksboro.iges" -o "$out/jacksboro.thb" \
  -o "$out/report.html" -o "$out/view.png"
