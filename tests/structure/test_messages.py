"""The libraries leave the names of options to the front ends."""

import pathlib
import re

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]

#: Comments and characters are matched too, so that a quote inside one opens no string.
TOKEN = re.compile(r"""//.*|'(?:\\.|[^'\\])'|R"\((?s:.*?)\)"|"(?:\\.|[^"\\])*\"""")


def flags_in(source: str) -> list[str]:
    strings = [token for token in TOKEN.findall(source) if token.endswith('"') and token[0] != "/"]
    return [flag for text in strings for flag in re.findall(r"--[a-z][a-z-]*", text)]


def test_a_flag_is_found_in_strings_alone() -> None:
    assert flags_in("""f('"', --k, "give --max-levels"); // "--scale"\n""") == ["--max-levels"]


@pytest.mark.parametrize("library", ["kernel", "io", "occt_bridge", "exporter"])
def test_no_string_names_a_flag(library: str) -> None:
    files = list((ROOT / library).rglob("*.[ch][px][px]"))
    assert files
    assert [(file.name, flag) for file in files for flag in flags_in(file.read_text())] == []
