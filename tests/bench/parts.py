"""Fits meshes of CAD parts, compares the solids with their originals, and checks the targets.

The parts are parts/*.stl in THBFIT_DATA and 300 random ones, unless some are chosen. Each is fitted
on one thread at a thousandth of its diagonal. With --scan, a noisy scan of each original is fitted
in place of its mesh. The exit status is 1 if a target is missed.
"""

import argparse
import json
import math
import os
import re
import shutil
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

BIN = Path(__file__).resolve().parents[2] / "build/bin"
HEADER = "part                 right valid  faces  of   planes curved  volume      s     MB  notes"


@dataclass
class Run:
    #: Negative for a signal, and None at the time limit.
    status: int | None
    output: str
    seconds: float
    megabytes: float

    def failure(self) -> str:
        if self.status is None:
            return "out of time"
        return f"signal {-self.status}" if self.status < 0 else f"exit status {self.status}"


@dataclass
class Outcome:
    name: str
    fit: Run
    has_splines: bool
    #: What parts_tool says of the result, if there is one.
    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    is_exchanged: bool = False

    @property
    def is_valid(self) -> bool:
        return bool(self.facts.get("valid"))

    @property
    def is_right(self) -> bool:
        return self.fit.status == 0 and bool(self.facts.get("right"))

    @property
    def is_deceptive(self) -> bool:
        """The status is 0, but the result is not as many valid solids, of the volume to 2%."""
        return self.fit.status == 0 and not (
            self.is_valid
            and self.facts["solids"] == self.facts["original_solids"]
            and abs(self.facts["volume_ratio"] - 1) <= 0.02
        )


def run(limit: float, *command: object) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(
        [str(word) for word in command], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT, text=True, errors="replace",
    ) as child:
        timer = threading.Timer(limit, child.kill)
        timer.start()
        output = child.stdout.read() if child.stdout else ""
        timer.cancel()
        timer.join()
        if child.returncode is not None:
            # It ended just as the timer looked at it.
            return Run(None, output, limit, 0)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    megabytes = 1024 * usage.ru_maxrss / 1e6
    return Run(child.returncode if seconds < limit else None, output, seconds, megabytes)


def diagonal_of(stl: Path) -> float:
    data = stl.read_bytes()
    if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        numbers = [x for facet in struct.iter_unpack("<12x9f2x", data[84:]) for x in facet]
    else:
        numbers = [float(x) for row in re.findall(rb"vertex\s(.*)", data) for x in row.split()]
    return math.hypot(*(max(numbers[k::3]) - min(numbers[k::3]) for k in range(3)))


def shortfalls(facts: dict[str, Any]) -> list[str]:
    notes = list(facts.get("statuses", []))
    if facts["solids"] != facts["original_solids"]:
        notes.append(f"{facts['solids']} solids")
    if min(facts["plane_share"], facts["curved_share"]) < 0.95:
        for lost in facts["missed"][:3]:
            notes.append(" ".join(["no", lost["kind"], *(f"{x:.5g}" for x in lost["parameters"])]))
    return notes


@dataclass
class Bench:
    program: Path
    tool: Path
    folder: Path
    limit: float
    exchange: bool
    #: "cloud" or "mesh", if the parts are scanned.
    scan: str | None

    def ask_tool(self, *words: object) -> str:
        answer = run(600, self.tool, *words)
        if answer.status != 0:
            sys.exit(f"parts_tool failed on {words}: {answer.failure()}\n{answer.output}")
        return answer.output

    def fit(self, stl: Path, result: Path) -> Run:
        result.unlink(missing_ok=True)
        options = ["--units", "mm", "--threads", 1, "-o", result, "--tolerance"]
        if not self.scan:
            return run(self.limit, self.program, "fit", stl, *options, diagonal_of(stl) / 1000)
        scan = result.with_suffix(".obj")
        tolerance = self.ask_tool("scan", self.scan, stl.with_suffix(".step"), scan).split()[-1]
        fit = run(self.limit, self.program, "fit", scan, *options, tolerance)
        scan.unlink()
        return fit

    def compare(self, result: Path, stl: Path) -> dict[str, Any]:
        """Nothing if the result cannot be read."""
        command = "compare-scan" if self.scan else "compare"
        answer = run(600, self.tool, command, result, stl.with_suffix(".step"))
        return dict(json.loads(answer.output.splitlines()[-1])) if answer.status == 0 else {}

    def exchange_faults(self, stl: Path, step: Path) -> list[str]:
        faults = []
        iges, mesh = step.with_suffix(".igs"), step.with_suffix(".msh")
        if self.fit(stl, iges).status != 0 or not self.compare(iges, stl).get("valid"):
            faults.append("IGES is not valid")
        mesh.unlink(missing_ok=True)
        # Without a least size, Gmsh refines the apex of a cone for ever.
        size = diagonal_of(stl)
        sizes = ["-clmin", size / 150, "-clmax", size / 20, "-clcurv", 12]
        gmsh = run(self.limit, "gmsh", step, "-3", *sizes, "-format", "msh2", "-o", mesh)
        step.with_suffix(".gmsh.log").write_text(gmsh.output)
        is_meshed = gmsh.status == 0 and not re.search(r"^Error", gmsh.output, re.M)
        # Elements of type 4 are tetrahedra.
        if not is_meshed or not re.search(r"^\d+ 4 ", mesh.read_text().split("$Elements")[1], re.M):
            faults.append("Gmsh is out of time" if gmsh.status is None else "Gmsh fails")
        return faults

    def try_part(self, stl: Path) -> Outcome:
        faces = self.ask_tool("faces", stl.with_suffix(".step"))
        step = self.folder / f"{stl.stem}.step"
        outcome = Outcome(stl.stem, self.fit(stl, step), " spline " in faces)
        if outcome.fit.status != 0:
            outcome.notes.append(outcome.fit.failure())
        if step.exists():
            outcome.facts = self.compare(step, stl)
            outcome.notes += shortfalls(outcome.facts) if outcome.facts else ["unreadable"]
        step.with_suffix(".log").write_text(f"{outcome.fit.output}{json.dumps(outcome.facts)}\n")
        if self.exchange and outcome.is_right:
            faults = self.exchange_faults(stl, step)
            outcome.notes += faults
            outcome.is_exchanged = not faults
        return outcome

    def try_seed(self, seed: int) -> Outcome:
        self.ask_tool("random", seed, self.folder / "random")
        return self.try_part(self.folder / "random" / f"{seed}.stl")


def row_of(outcome: Outcome) -> str:
    words = ["yes" if holds else "NO" for holds in (outcome.is_right, outcome.is_valid)]
    figures = ""
    if facts := outcome.facts:
        figures = (
            f"{facts['faces']:6} {facts['original_faces']:4} {facts['plane_share']:7.1%}"
            f"{facts['curved_share']:7.1%} {facts['volume_ratio'] or 0:7.4f}"
        )
    name = outcome.name + (" *" if outcome.has_splines else "")
    return (
        f"{name:20} {words[0]:5} {words[1]:5}{figures:34}{outcome.fit.seconds:7.2f}"
        f"{outcome.fit.megabytes:7.0f}  {', '.join(outcome.notes)}"
    ).rstrip()


#: What is measured, its figure and target in words, and whether that is met.
Total = tuple[str, str, str, bool]


def count(title: str, passes: list[bool], share: float = 1) -> list[Total]:
    least = math.ceil(share * len(passes) - 1e-9)
    total = (title, f"{sum(passes)} of {len(passes)}", f"at least {least}", sum(passes) >= least)
    return [total] if passes else []


def totals_of(real: list[Outcome], random: list[Outcome], exchange: bool) -> list[Total]:
    totals = count("No spline face: right", [o.is_right for o in real if not o.has_splines])
    totals += count("Real parts: valid", [o.is_valid for o in real])
    totals += count("Real parts: right", [o.is_right for o in real], 25 / 30)
    if real:
        times = [o.fit.seconds for o in real]
        median, peak = statistics.median(times), max(o.fit.megabytes for o in real)
        ended = all(o.fit.status is not None for o in real)
        totals += [
            ("Real parts: median time", f"{median:.2f} s", "under 1", median < 1),
            ("Real parts: longest time", f"{max(times):.2f} s", "up to 10",
             ended and max(times) <= 10),
            ("Real parts: most memory", f"{peak:.0f} MB", "up to 500", peak <= 500),
        ]
    totals += count("Random parts: valid", [o.is_valid for o in random])
    totals += count("Random parts: right", [o.is_right for o in random], 0.95)
    if exchange:
        totals += count("IGES and Gmsh", [o.is_exchanged for o in real + random if o.is_right])
    return totals


def totals_of_scans(real: list[Outcome], random: list[Outcome]) -> list[Total]:
    plain = [o for o in real if not o.has_splines]
    totals = count("No spline face: valid", [o.is_valid for o in plain], 14 / 15)
    totals += count("No spline face: right", [o.is_right for o in plain], 10 / 15)
    totals += count("No spline face: in 30 s", [o.fit.seconds <= 30 for o in plain])
    totals += count("Random parts: right", [o.is_right for o in random], 10 / 15)
    return totals + count("Not wrong with status 0", [not o.is_deceptive for o in real + random])


def seed_range(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def arguments() -> argparse.Namespace:
    """With `parts` as paths, and `seeds` as numbers."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="*", metavar="NAME", help="these real parts; all if none is named")
    add("--seeds", nargs="+", type=seed_range, default=[], help="these random parts: 7 20-30")
    add("--random", type=int, metavar="N", help="the first N random parts")
    add("--scan", choices=["cloud", "mesh"], help="fit a noisy scan of each original")
    add("--exchange", action="store_true", help="check IGES and Gmsh on each right part")
    add("--keep", type=Path, metavar="FOLDER", help="keep the results and logs there")
    add("--program", type=Path, default=BIN / "thbfit", help="another build of thbfit")
    add("--tool", type=Path, default=BIN / "parts_tool", help="another build of parts_tool")
    add("--jobs", type=int, default=1, help="parts at a time")
    add("--limit", type=float, default=60, metavar="SECONDS", help="for each fit or mesh")
    options = parser.parse_args()

    data = Path(os.environ.get("THBFIT_DATA", "")) / "parts"
    real = {stl.stem: stl for stl in sorted(data.glob("*.stl"))}
    if options.parts is None and not options.seeds and options.random is None:
        options.parts, options.random = [], 100 if options.scan else 300
        if not real:
            print("The real parts are skipped: THBFIT_DATA holds none.", file=sys.stderr)
    elif options.parts is not None and (not real or set(options.parts) - set(real)):
        parser.error(f"the parts in THBFIT_DATA are: {', '.join(real) or 'none'}")
    names = [] if options.parts is None else options.parts or real
    options.parts = [real[name] for name in dict.fromkeys(names)]
    options.seeds = sorted(set(range(1, (options.random or 0) + 1)).union(*options.seeds))
    if not options.parts and not options.seeds:
        parser.error("no part is chosen")
    if options.keep and options.keep.resolve() == data.resolve():
        parser.error("the results would replace the originals")
    options.program, options.tool = options.program.resolve(), options.tool.resolve()
    for program in [options.program, options.tool, *(["gmsh"] if options.exchange else [])]:
        if not shutil.which(program):
            parser.error(f"there is no program {program}")
    return options


def main() -> int:
    options = arguments()
    outcomes = []
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as pool:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        bench = Bench(
            options.program, options.tool, folder, options.limit, options.exchange, options.scan
        )
        jobs = [pool.submit(bench.try_part, stl) for stl in options.parts]
        jobs += [pool.submit(bench.try_seed, seed) for seed in options.seeds]
        print(HEADER)
        try:
            for job in jobs:
                outcomes.append(job.result())
                print(row_of(outcomes[-1]), flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    if any(outcome.has_splines for outcome in outcomes):
        print("* The original has spline faces.")
    real = len(options.parts)
    groups = outcomes[:real], outcomes[real:]
    totals = totals_of_scans(*groups) if options.scan else totals_of(*groups, options.exchange)
    print()
    for title, figure, target, is_met in totals:
        print(f"{title:26}{figure:12}{target:14}{'met' if is_met else 'MISSED'}")
    return 0 if all(total[-1] for total in totals) else 1


if __name__ == "__main__":
    sys.exit(main())
