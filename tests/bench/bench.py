"""Times thbfit stage by stage, beside other fitters, and checks its targets.

Figures are medians of five. The runs on a data set take turns, so that a slow spell of the machine
falls on all of them. A run of under three seconds follows an uncounted one that warms up the
memory. The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM, PROBE = ROOT / "build/bin/thbfit", ROOT / "build/bin/bench_probe"
STAGES = ["read", "outline", "ordering", "fitting", "checking", "shape", "write", "fit"]
#: GeomPlate solves one dense system for all its points, so it gets only these.
PLATE_POINTS = 400
#: The sets for other fitters, and how many times as fast as those one thread should be.
LEADS = {"glacier": 1.5, "jacksboro": 25, "hills-1M": 40}
#: Files in THBFIT_DATA and their tolerances. They are timed in turns with jacksboro.
TINS = {"trails_survey.xml": 0.03, "nunosurf.xml": 0.05, "skyfall.xml": 0.1}

Figures = dict[str, float]
Results = dict[tuple[str, str], Figures]


@dataclass
class DataSet:
    name: str
    tolerance: float
    #: The grid spacing for gmt surface.
    spacing: float
    #: A file in THBFIT_DATA, or else a number of points on the hills.
    source: str | int


DATA_SETS = [
    DataSet("glacier", 16, 0.0625, "vol87.dat"),
    DataSet("jacksboro", 10, 100, ""),
    DataSet("kilauea", 5, 30, "Kilauea.utm.nc"),
    DataSet("hills-0.1M", 1e-4, 0.001, 100_000),
    DataSet("hills-1M", 1e-4, 0.001, 1_000_000),
    DataSet("hills-10M", 1e-4, 0.001, 10_000_000),
    DataSet("clustered-1M", 1e-4, 0.001, 1_000_000),
    DataSet("noisy-1M", 1e-4, 0.001, 1_000_000),
]


def run(*command: object) -> tuple[str, Figures]:
    """The output of a process, its wall time and its peak memory."""
    start = time.perf_counter()
    with subprocess.Popen(
        [str(word) for word in command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"failed: {command}\n{output}")
    return output, {"process": time.perf_counter() - start, "bytes": 1024 * usage.ru_maxrss}


def process(*command: object) -> Figures:
    return run(*command)[1]


def probe(*words: object) -> Figures:
    output, figures = run(PROBE, *words)
    return figures | dict(json.loads(output))


def whole_command(file: object, tolerance: float, *options: str) -> Figures:
    return process(
        PROGRAM, "fit", file, "--tolerance", tolerance, "--threads", 2, "-o", "out.step", *options
    )


def real_file(name: object) -> Path:
    return Path(os.environ.get("THBFIT_DATA", "")) / str(name)


def other_fitter(template: str, data: DataSet, file: Path) -> Figures:
    fields = dict(name=data.name, file=shlex.quote(str(file)), tolerance=str(data.tolerance))
    command = re.sub(r"{(name|file|tolerance)}", lambda match: fields[match[1]], template)
    output, figures = run("sh", "-c", command)
    figures["fit"] = figures["process"]
    for key, word in ("fit", "seconds"), ("coefficients", "coefficients"), ("max_error", "max"):
        for number in re.findall(rf"\b{word} (\d[\d.e+-]*)", output):
            figures[key] = float(number)
    return figures


def grid_figures(file: Path) -> Figures:
    """The size of the grid that gmt surface wrote, and its errors at a sample of the points."""
    with file.open() as text, open("sample.xyz", "w") as sample:
        sample.writelines(islice(text, 0, None, 1 + file.stat().st_size // 10**7))
    lines = run("gmt", "grdtrack", "sample.xyz", "-Gout.nc", "-o2,3")[0].splitlines()
    errors = [abs(float(z) - float(fitted)) for z, fitted in map(str.split, lines)]
    columns, rows = run("gmt", "grdinfo", "-Cn", "-o8,9", "out.nc")[0].split()
    return {
        "coefficients": int(columns) * int(rows),
        "max_error": max(errors),
        "rms_error": statistics.fmean(error**2 for error in errors) ** 0.5,
    }


def write_text(data: DataSet, file: Path) -> bool:
    """Every program gets the same x y z text. Returns False if the data is not at hand."""
    real = real_file(data.source)
    if isinstance(data.source, int):
        probe("make", file, data.source, data.name.partition("-")[0])
    elif data.source and not real.exists():
        return False
    else:
        command = [PROGRAM, "points", real, "-q", "--units", "m"]
        if not data.source:
            command = [ROOT / "demos/jacksboro.sh"]
        with file.open("w") as out:
            subprocess.run([str(word) for word in command], stdout=out, check=True)
    return True


def jobs_for(data: DataSet, file: Path, fitters: list[str]) -> dict[str, Callable[[], Figures]]:
    region = "-R0/1/0/1"
    if not isinstance(data.source, int):
        region = run("gmt", "info", file, f"-I{data.spacing}")[0].strip()
    jobs: dict[str, Callable[[], Figures]] = {
        f"{method} {threads}": partial(probe, "fit", file, data.tolerance, method, threads)
        for method in ("compact", "local") for threads in (2, 1)
    }
    jobs["command"] = partial(whole_command, file, data.tolerance)
    jobs["gmt surface"] = partial(
        process, "gmt", "surface", file, region, f"-I{data.spacing}", "-T0", "-Gout.nc", "-Vq"
    )
    jobs["GeomPlate"] = partial(probe, "plate", file, data.tolerance, PLATE_POINTS)
    if data.name in ("jacksboro", "hills-1M"):
        jobs["evaluate"] = partial(probe, "evaluate", file, data.tolerance)
    for name, tolerance in TINS.items():
        if data.name == "jacksboro" and real_file(name).exists():
            solid = partial(whole_command, real_file(name), tolerance, "--solid", "-100")
            jobs[Path(name).stem] = solid
    if data.name == "hills-1M":
        probe("make", "hills.las", data.source)
        jobs["LAS"] = partial(probe, "fit", "hills.las", 1, "compact", 2)
    for name, _, template in (fitter.partition("=") for fitter in fitters):
        if data.name in LEADS:
            jobs[name] = partial(other_fitter, template, data, file)
    return jobs


def medians(jobs: dict[str, Callable[[], Figures]]) -> dict[str, Figures]:
    runs: dict[str, list[Figures]] = {name: [] for name in jobs}
    for _ in range(5):
        for name, job in jobs.items():
            # A job that has used this many seconds is not repeated.
            budget = 0 if name == "GeomPlate" else 40
            if sum(figures["process"] for figures in runs[name]) > budget:
                continue
            # A virtual machine is slow to hand out memory that has lain idle for some seconds.
            figures = job()
            runs[name].append(job() if figures["process"] < 3 else figures)
    return {
        name: {key: statistics.median(figures[key] for figures in series) for key in series[0]}
        for name, series in runs.items()
    }


def print_table(title: str, rows: dict[str, Figures]) -> None:
    keys = [*STAGES, "process", "pass", "MB", "coefficients", "max_error", "rms_error", "met"]
    print(f"\n{title:<13}" + "".join(f"{key:>{max(len(key), 8) + 1}}" for key in keys))
    for name, figures in rows.items():
        figures = figures | {"MB": figures["bytes"] / 1e6}
        cells = ["" if k not in figures else f"{figures[k]:.3g}" for k in keys]
        cells = [f"{figures[k]:.0f}" if "e+" in c else c for k, c in zip(keys, cells)]
        print(f"{name:<13}" + "".join(f"{c:>{max(len(k), 8) + 1}}" for k, c in zip(keys, cells)))
    sys.stdout.flush()


def check_targets(r: Results, fitters: list[str]) -> bool:
    def fit(data: str, job: str = "compact 2") -> float:
        return r[data, job]["fit"]

    def over_gmt(data: str, seconds: float) -> float:
        return seconds / r[data, "gmt surface"]["process"]

    def cliff(data: str) -> float:
        """Against the time that hills and jacksboro give for each point and each coefficient."""
        (n1, c1, t1), (n2, c2, t2), (n, c, t) = (
            [r[name, "compact 2"][key] for key in ("points", "coefficients", "fit")]
            for name in ("hills-1M", "jacksboro", data)
        )
        return t * (n1 * c2 - n2 * c1) / (n * (t1 * c2 - t2 * c1) + c * (n1 * t2 - n2 * t1))

    def lead(data: str, job: str) -> float:
        return fit(data, job) / fit(data, "compact 1")

    def over_d0(data: str) -> float:
        return r[data, "evaluate"]["D0"] / r[data, "evaluate"]["batch"]

    def tin_over_gmt(tin: str) -> float:
        return over_gmt("jacksboro", r["jacksboro", tin]["process"])

    one, ten = "hills-1M", "hills-10M"
    targets: list[tuple[str, Callable[[], float], str, float]] = [
        ("hills 1M, text to STEP / gmt", lambda: over_gmt(one, r[one, "command"]["process"]),
         "<", 0.33),
        ("jacksboro, fit / gmt", lambda: over_gmt("jacksboro", fit("jacksboro")), "<", 0.5),
        ("jacksboro, text to STEP / gmt",
         lambda: over_gmt("jacksboro", r["jacksboro", "command"]["process"]), "<", 0.55),
        ("jacksboro, one thread / two",
         lambda: fit("jacksboro", "compact 1") / fit("jacksboro"), ">", 1.6),
        ("kilauea, one thread / two",
         lambda: fit("kilauea", "compact 1") / fit("kilauea"), ">", 1.7),
        ("hills 10M, one thread / two", lambda: fit(ten, "compact 1") / fit(ten), ">", 1.7),
        ("hills 1M, check / fit", lambda: r[one, "compact 2"]["checking"] / fit(one), "<", 0.1),
        ("jacksboro, check / fit",
         lambda: r["jacksboro", "compact 2"]["checking"] / fit("jacksboro"), "<", 0.1),
        ("hills 10M / 1M", lambda: fit(ten) / fit(one), "<", 11),
        ("hills 10M, bytes a point", lambda: r[ten, "command"]["bytes"] / 1e7, "<", 64),
        ("kilauea / expected", lambda: cliff("kilauea"), "<", 3),
        ("clustered / expected", lambda: cliff("clustered-1M"), "<", 3),
        ("noisy / expected", lambda: cliff("noisy-1M"), "<", 3),
        ("hills 1M, D0 / batch", lambda: over_d0(one), ">", 5),
        ("jacksboro, D0 / batch", lambda: over_d0("jacksboro"), ">", 5),
        ("local, fit / gmt", lambda: over_gmt(one, fit(one, "local 2")), "<", 1),
        ("local, one thread / two", lambda: fit(one, "local 1") / fit(one, "local 2"), ">", 1.6),
        ("text, MB/s", lambda: r[one, "file"]["MB"] / r[one, "compact 2"]["read"], ">", 300),
        ("text / LAS", lambda: r[one, "compact 2"]["read"] / r[one, "LAS"]["read"], ">", 1),
    ]
    for tin in (Path(name).stem for name in TINS):
        targets.append((f"{tin}, solid / gmt", partial(tin_over_gmt, tin), "<", 7))
    for data, job in r:
        if any(fitter.startswith(f"{job}=") for fitter in fitters):
            targets.append((f"{data}, {job} / ours", partial(lead, data, job), ">", LEADS[data]))
    print()
    good = all(figures["met"] for (_, job), figures in r.items() if job.startswith("compact"))
    print("The default method", "met every tolerance." if good else "MISSED a tolerance.")
    for title, measure, side, limit in targets:
        try:
            value = measure()
        except KeyError:
            print(f"{title:<36}not measured")
            continue
        met = value <= limit if side == "<" else value >= limit
        good = good and met
        print(f"{title:<36}{value:8.3g}   target {side}= {limit}{'' if met else '   MISSED'}")
    return good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[data.name for data in DATA_SETS])
    parser.add_argument(
        "--fitter", action="append", default=[], metavar="NAME=COMMAND",
        help="a shell command with {file}, {tolerance} and {name} in it, for glacier, jacksboro "
        "and hills-1M; it may print 'seconds S' for its fit alone, 'coefficients N' and 'max E'",
    )
    options = parser.parse_args()
    results: Results = {}
    print("Seconds. 'compact 2' is that method on two threads; 'fit' is outline to checking;")
    print(f"'pass' is one plain pass over the points. GeomPlate gets {PLATE_POINTS} of them.")
    print("The local method is stopped at 300,000 coefficients.")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        file = Path(folder) / "points.xyz"
        for data in DATA_SETS:
            if options.only and data.name not in options.only:
                continue
            if not write_text(data, file):
                print(f"\nskipped {data.name}: THBFIT_DATA does not hold {data.source}")
                continue
            rows = medians(jobs_for(data, file, options.fitter))
            rows["gmt surface"] |= grid_figures(file)
            results |= {(data.name, name): figures for name, figures in rows.items()}
            results[data.name, "file"] = {"MB": file.stat().st_size / 1e6}
            rows.pop("evaluate", None)
            print_table(data.name, rows)
    return 0 if check_targets(results, options.fitter) else 1


if __name__ == "__main__":
    sys.exit(main())
