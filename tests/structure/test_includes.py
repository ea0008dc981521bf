"""The order of the folders, which the layout table of docs/development.md describes."""

import graphlib
import pathlib
import re
from collections.abc import Iterator

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]

#: A folder may include those of earlier rows, and those of its own if that makes no cycle.
ROWS = [
    ["kernel/include"],
    ["kernel/support", "kernel/simd"],
    ["kernel/spline", "kernel/points", "kernel/domain"],
    ["kernel/mesh"],
    ["kernel/brep"],
    ["kernel/fit"],
    ["kernel/terrain", "kernel/chart", "kernel/segment"],
    ["kernel/network", "kernel/design", "kernel/reverse"],
    ["kernel/topology", "kernel/earthworks", "kernel/inspect"],
    ["kernel/verify"],
    ["kernel/stream"],
    ["kernel/reconstruct"],
    ["io", "occt_bridge"],
    ["exporter"],
    ["cli", "python", "draw"],
    ["demos"],
]
ROW_OF = {folder: number for number, row in enumerate(ROWS) for folder in row}
SEARCHED = [
    "kernel", "kernel/include", "io", "io/include", "occt_bridge/include", "exporter/include",
]

#: A file and one that it includes, from the root.
Include = tuple[pathlib.PurePath, pathlib.PurePath]


def folder_of(file: pathlib.PurePath) -> str:
    return "/".join(file.parent.parts[: 2 if file.parts[0] == "kernel" else 1])


def includes() -> Iterator[Include]:
    for top in {folder.split("/")[0] for folder in ROW_OF}:
        for file in (ROOT / top).rglob("*.[ch][px][px]"):
            for mark, name in re.findall(r'^#\s*include\s*(["<])(.+?)[">]', file.read_text(), re.M):
                places = [file.parent / name, *(ROOT / folder / name for folder in SEARCHED)]
                found = next((place.resolve() for place in places if place.is_file()), None)
                assert found or mark == "<", f"{file} includes {name}, which is in no known folder"
                if found:
                    yield file.relative_to(ROOT), found.relative_to(ROOT)


def faults(pairs: list[Include]) -> Iterator[str]:
    uses: dict[str, set[str]] = {}
    for file, header in pairs:
        user, used = folder_of(file), folder_of(header)
        if user not in ROW_OF or used not in ROW_OF:
            yield f"{file} includes {header}, and one of their folders has no row"
        elif user != used:
            uses.setdefault(user, set()).add(used)
            if ROW_OF[used] > ROW_OF[user]:
                yield f"{file} includes {header} from a later row"
            if file.parts[0] != header.parts[0] and header.parts[1] != "include":
                yield f"{file} includes {header}, which is private"
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        yield f"a cycle: {error.args[1]}"


def test_the_includes_keep_the_order_of_the_folders() -> None:
    pairs = list(includes())
    assert {folder_of(file) for file, _ in pairs} == set(ROW_OF)
    assert list(faults(pairs)) == []


def test_the_final_check_uses_no_fitter() -> None:
    used = {folder_of(header) for file, header in includes() if folder_of(file) == "kernel/verify"}
    assert max(ROW_OF[folder] for folder in used - {"kernel/verify"}) == ROW_OF["kernel/brep"]


def test_the_final_check_alone_sets_the_verdict() -> None:
    files = (ROOT / "kernel").rglob("*.[ch]pp")
    setters = [file.name for file in files if re.search(r"\.tolerance_met =[^=]", file.read_text())]
    assert setters == ["verify.cpp"]


@pytest.mark.parametrize(
    "file, header, words",
    [
        ("kernel/simd/a.hpp", "kernel/spline/axis.hpp", "later row"),
        ("kernel/support/a.hpp", "kernel/simd/kernels.hpp", "cycle"),
        ("io/a.cpp", "kernel/support/plane.hpp", "private"),
        ("kernel/new/a.cpp", "kernel/support/plane.hpp", "no row"),
    ],
)
def test_a_wrong_include_is_found(file: str, header: str, words: str) -> None:
    pairs = [*includes(), (pathlib.PurePath(file), pathlib.PurePath(header))]
    assert any(words in fault for fault in faults(pairs))
