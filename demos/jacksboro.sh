#!/usr/bin/env bash
# Prints the USGS elevation grid of the Jacksboro fault, Tennessee, as x y z in metres.
# Debian's python-matplotlib-data holds it as a NumPy array of 344 x 403 16-bit integers.
set -euo pipefail

archive=/usr/share/matplotlib/mpl-data/sample_data/jacksboro_fault_dem.npz
rows=344
columns=403

unzip -p "$archive" elevation.npy |
  tail --bytes=$((rows * columns * 2)) |
  od --address-radix=n --output-duplicates --endian=little --format=d2 --width=$((columns * 2)) |
  awk '{ for (i = 1; i <= NF; i++) print 75 * (i - 1), 90 * (NR - 1), $i }'
