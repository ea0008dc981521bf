#!/usr/bin/env bash
# Usage: install-packages.sh JOB...
# Installs the packages of packages.txt that those jobs need and the machine lacks.
set -euo pipefail

missing=()
while read -r job package; do
  [[ " $* " == *" $job "* ]] || continue
  if [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2>/dev/null) != installed* ]]; then
    missing+=("$package")
  fi
done < <(grep -v -e '^#' -e '^$' "$(dirname "$0")/../packages.txt")
((${#missing[@]} > 0)) || exit 0

if ! command -v apt-get >/dev/null; then
  echo "There is no apt-get here. Going on as if you had these Debian packages: ${missing[*]}" >&2
  exit 0
fi
as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo "${as_root[@]}")
echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
