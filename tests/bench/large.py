"""Times streamed fits, MPI and rough ground, and checks their targets.

It writes 3.6 GB to the temporary folder, or 23 GB with --billion. The exit status is 1 if a target
is missed.
"""

import argparse
import json
import os
import re
import statistics
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from bench import PROGRAM, ROOT, Figures, medians, probe, real_file, run

#: A title, a value, "<" or ">", and the limit.
Target = tuple[str, float, str, float]
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
TRAFFIC = ["--mca", "pml_monitoring_enable", "1", "--mca", "pml_monitoring_enable_output", "1"]


def fit(*arguments: object, ranks: int = 0) -> Figures:
    program = [*MPIRUN, *TRAFFIC, "-n", ranks, f"{PROGRAM}-mpi"] if ranks else [PROGRAM]
    output, figures = run(*program, "fit", *arguments, "-o", "out.json")
    summary = json.loads(Path("out.json").read_text())
    figures["sent"] = sum(map(int, re.findall(r"^E\s+\d+\s+\d+\s+(\d+) bytes", output, re.M)))
    return figures | {key: summary[key] for key in ("coefficients", "passes", "max_error")}


def compare(jobs: dict[str, tuple[list[object], int]], times: int = 5) -> list[Figures]:
    """Medians for each list of arguments and number of ranks. The jobs take turns."""
    runs = [[fit(*words, ranks=ranks) for words, ranks in jobs.values()] for _ in range(times)]
    results = [{k: statistics.median(r[k] for r in own) for k in own[0]} for own in zip(*runs)]
    for name, r in zip(jobs, results):
        print(
            f"{name:<26}{r['process']:7.2f} s{r['bytes'] / 1e6:7.0f} MB{r['passes']:3.0f} passes"
            f"{r['coefficients']:8.0f} coefficients, max error {r['max_error']:.4g}", flush=True
        )
    return results


def make_tiles(folder: str, side: int, points: int) -> None:
    os.mkdir(folder)

    def make(k: int) -> None:
        probe("make", f"{folder}/{k}.las", points // side**2, "tile", k, side)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(make, range(side**2)))


def small_sets() -> Iterator[Target]:
    probe("make", "hills.xyz", 10_000_000)
    text: list[object] = ["hills.xyz", "--tolerance", 1e-4, "-o", "out.step"]
    whole, streamed = compare(
        {"hills 10M": (text, 0), "the same in 200M": ([*text, "--memory", "200M"], 0)}
    )
    yield "hills 10M in 200M, MB", streamed["bytes"] / 1e6, "<", 200
    yield "its coefficients / in memory", streamed["coefficients"] / whole["coefficients"], "<", 1.2
    if not real_file("Kilauea.utm.nc").exists():
        return
    grid: list[object] = [real_file("Kilauea.utm.nc"), "--units", "m", "--tolerance", 10]
    whole, streamed = compare({"Kilauea": (grid, 0), "the same, streamed": (grid, 1)})
    yield "Kilauea / in memory", streamed["coefficients"] / whole["coefficients"], "<", 1.25
    yield "its passes", streamed["passes"], "<", 6


def rough_sets() -> Iterator[Target]:
    Path("jacksboro.xyz").write_text(run(ROOT / "demos/jacksboro.sh")[0])
    for k in 1, 8, 16:
        probe("rough", f"rough{k}.xyz", "jacksboro.xyz", k)
    fits = medians({
        f"rough {k} on {threads}": partial(probe, "fit", f"rough{k}.xyz", 10, "compact", threads)
        for k, threads in ((1, 1), (8, 1), (8, 2))
    })
    for name, r in fits.items():
        print(
            f"{name:<26}{r['fit']:7.2f} s, shape {r['shape']:.2f} s, STEP {r['write']:.2f} s,"
            f"{r['coefficients']:8.0f} coefficients,{r['control_points']:8.0f} control points"
        )
    small, alone, shared = (figures["fit"] for figures in fits.values())
    yield "rough 8 / rough 1", alone / small, "<", 80
    yield "rough 8, one thread / two", alone / shared, ">", 1.8
    eight: list[object] = ["rough8.xyz", "--tolerance", 10]
    whole, one, two = compare({
        "rough 8 to STEP": ([*eight, "-o", "out.step"], 0),
        "one rank of one thread": ([*eight, "--threads", 1, "-o", "out.thb"], 1),
        "two ranks": ([*eight, "--threads", 1, "-o", "out.thb"], 2),
    })
    yield "rough 8, GB", whole["bytes"] / 1e9, "<", 1.5
    yield "rough 8, one rank / two", one["process"] / two["process"], ">", 1.7
    sixteen: list[object] = ["rough16.xyz", "--tolerance", 10, "--memory", "2G", "-o", "out.thb"]
    (huge,) = compare({"rough 16 in 2G": (sixteen, 0)}, 1)
    yield "rough 16, GiB", huge["bytes"] / 2**30, "<", 2


def large_sets(with_billion: bool) -> Iterator[Target]:
    # The LAS files are 10,000 times as large as the unit square.
    common: list[object] = ["--tolerance", 1, "-o", "out.step"]
    make_tiles("100M", 4, 100_000_000)
    on_one = ["100M", *common, "--threads", 1]
    whole, _, one, two = compare({
        "hills 100M": (["100M", *common, "--memory", "16G"], 0),
        "the same in 2G": (["100M", *common, "--memory", "2G"], 0),
        "one rank of one thread": (on_one, 1),
        "two ranks": (on_one, 2),
    })
    yield "one rank / two", one["process"] / two["process"], ">", 1.7
    yield "bytes sent for each point", two["sent"] / 1e8, "<", 1
    if not with_billion:
        return
    make_tiles("1000M", 10, 1_000_000_000)
    (huge,) = compare({"hills 1000M in 2G": (["1000M", *common, "--memory", "2G"], 0)}, 1)
    yield "hills 1000M, GB", huge["bytes"] / 1e9, "<", 2
    yield "its time / 100M in memory", huge["process"] / whole["process"], "<", 15


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--billion", action="store_true", help="also a billion points, once")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        targets = [*small_sets(), *rough_sets(), *large_sets(options.billion)]
    print()
    good = True
    for title, value, side, limit in targets:
        met = value <= limit if side == "<" else value >= limit
        good = good and met
        print(f"{title:<36}{value:8.3g}   target {side}= {limit}{'' if met else '   MISSED'}")
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
