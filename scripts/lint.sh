#!/usr/bin/env bash
# Checks format and style. clang-tidy reads the compile commands that tests/run.sh leaves in build/.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install-packages.sh lint
files() { git ls-files -z --cached --others --exclude-standard "$@"; }

files '*.cpp' '*.hpp' '*.hxx' | xargs -0 clang-format-19 --dry-run --Werror
files '*.sh' .ci/run | xargs -0 shellcheck
files '*.py' '*.pyi' '*.FCMacro' | xargs -0 /usr/bin/python3 -m flake8
/usr/bin/python3 -m mypy python/thbfit demos/scan_to_step.py setup.py tests/bench/*.py
files '*.cpp' | xargs -0 -n 1 -P "$(nproc)" scripts/tidy-one.sh
echo "lint: clean"
