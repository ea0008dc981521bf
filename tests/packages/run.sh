#!/usr/bin/env bash
# Usage: run.sh install|deb|wheel|pip_git|fetch_content BUILD_FOLDER
# Installs thbfit in one of those ways outside the checkout, and runs the main job with it.
# The last three build the last commit. They do so in a folder at the top of their copy of it, with
# the flags of BUILD_FOLDER, so that ccache has their objects.
set -euo pipefail

way=$1
build=$(realpath "$2")
root=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
awk 'BEGIN { for (x = 0; x < 40; x++) for (y = 0; y < 40; y++) print x, y, sin(x / 7) * y / 9 }' >in.xyz

check_program() {
  "$1" fit in.xyz --tolerance 0.01 -o program.step
  grep -q B_SPLINE_SURFACE program.step
}

cp -r "$root/demos/operator" demo

# Usage: check_library FOLDER CMAKE_OPTION...
check_library() {
  cmake -S demo -G Ninja -B "$@"
  cmake --build "$1" --parallel "$(nproc)" --target operator_demo
  "$1/operator_demo" dome.step | grep 'valid: yes'
  grep -q B_SPLINE_SURFACE dome.step
}

check_python() {
  "$1" -c "
import pathlib, thbfit
package = pathlib.Path(thbfit.__file__).parent
assert pathlib.Path.cwd() in package.parents
assert (package / '_core.pyi').exists() and (package / 'py.typed').exists()
thbfit.fit(thbfit.read_points('in.xyz'), 0.01).write('python.step')"
  grep -q B_SPLINE_SURFACE python.step
}

if [[ $way != install && $way != deb ]]; then
  [[ -e $root/.git ]] || exit 77
  CMAKE_ARGS=-D$(grep '^THBFIT_WERROR:' "$build/CMakeCache.txt")
  export CMAKE_ARGS
  /usr/bin/python3 -m venv --system-site-packages venv
fi
pip=(venv/bin/python -m pip --disable-pip-version-check --no-cache-dir)

case $way in
  install)
    cmake --install "$build" --prefix "$work/staged" >/dev/null
    mv staged prefix # The package must not depend on where it was installed.
    check_program prefix/bin/thbfit
    check_library demo-build -DCMAKE_PREFIX_PATH="$work/prefix"
    ;;
  deb)
    cpack --config "$build/CPackConfig.cmake" -B debs
    # apt finds all that they depend on, and that includes what is loaded at run time.
    apt-get install --simulate ./debs/*.deb >/dev/null
    dpkg-deb --field debs/thbfit_*.deb Depends | grep 'libocct-data-exchange' | grep libgdal
    for package in debs/*.deb; do dpkg-deb --extract "$package" root; done
    check_program root/usr/bin/thbfit
    if dpkg-deb --field debs/thbfit_*.deb Depends | grep mpi; then exit 1; fi
    if [[ -e $build/bin/thbfit-mpi ]]; then
      dpkg-deb --field debs/thbfit-mpi_*.deb Depends | grep libopenmpi | grep openmpi-bin
      root/usr/bin/thbfit-mpi --version
    fi
    PYTHONPATH=$work/root/usr/lib/python3/dist-packages check_python /usr/bin/python3
    plugin=$(find "$work/root" -name libthbfit_draw.so)
    "$root/tests/draw/run.sh" "$(dirname "$plugin")" "$work/root/usr/share/thbfit"
    ;;
  wheel)
    git clone --quiet "$root" source
    "${pip[@]}" wheel --no-build-isolation --no-deps --no-index ./source
    rm -rf source
    "${pip[@]}" install --no-index thbfit-*.whl
    check_python venv/bin/python
    ;;
  pip_git)
    "${pip[@]}" install --no-build-isolation --no-index "git+file://$root"
    check_python venv/bin/python
    ;;
  fetch_content)
    options=(-DTHBFIT_GIT="file://$root" -DTHBFIT_TAG="$(git -C "$root" rev-parse HEAD)"
      -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_COMPILER_LAUNCHER="$(command -v ccache)" "$CMAKE_ARGS")
    cmake -S demo -B fetched -G Ninja "${options[@]}"
    export CCACHE_BASEDIR=$work/fetched/_deps/thbfit-src
    check_library "$CCACHE_BASEDIR/build" -DFETCHCONTENT_SOURCE_DIR_THBFIT="$CCACHE_BASEDIR" \
      "${options[@]}"
    ;;
esac
