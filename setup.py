"""Builds the Python package, whose extension CMake makes. CMAKE_ARGS adds options for CMake."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).parent.resolve()


class CMakeBuild(build_ext):
    def build_extension(self, ext: Extension) -> None:
        tree = ROOT / "build-wheel"
        generator = ["-G", "Ninja"] if shutil.which("ninja") else []
        options = [
            f"-DPython_EXECUTABLE={sys.executable}", "-DTHBFIT_BUILD_PYTHON=ON",
            "-DTHBFIT_BUILD_DEMOS=OFF", *shlex.split(os.environ.get("CMAKE_ARGS", "")),
        ]
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(os.cpu_count() or 1)
        environment = {"CCACHE_BASEDIR": str(ROOT), **os.environ}
        for command in (
            ["cmake", "-S", str(ROOT), "-B", str(tree), *generator, *options],
            ["cmake", "--build", str(tree), "--parallel", jobs, "--target", "thbfit_python"],
        ):
            subprocess.run(command, check=True, env=environment)
        package = Path(self.build_lib) / "thbfit"
        package.mkdir(parents=True, exist_ok=True)
        name = "_core" + sysconfig.get_config_vars()["EXT_SUFFIX"]
        shutil.copy(tree / "python" / "thbfit" / name, package)


setup(
    version=re.findall(r"^  VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text(), re.M)[0],
    packages=["thbfit"],
    package_dir={"": "python"},
    package_data={"thbfit": ["*.pyi", "py.typed"]},
    ext_modules=[Extension("thbfit._core", [])],
    cmdclass={"build_ext": CMakeBuild},
    options={"build": {"build_base": "build-wheel/setuptools"}},
)
