"""Two types of one name in one namespace share their inline members, and no tool says so."""

import collections
import pathlib
import re
from collections.abc import Iterator

ROOT = pathlib.Path(__file__).resolve().parents[2]
LIBRARIES = ["kernel", "io", "occt_bridge", "exporter"]


def types_in(text: str) -> Iterator[str]:
    """The qualified names of the types that other files can see."""
    scopes: list[str] = []
    text = re.sub(r"namespace \w+ \{\n.*;\n\}\n", "", text)
    for line in text.splitlines():
        if opened := re.match(r"namespace ([\w:]*) ?\{$", line):
            scopes.append(opened[1])
        elif line.startswith("}  // namespace"):
            scopes.pop()
        elif (found := re.match(r"(?:class|struct|enum class) (\w+) [:{]", line)) and all(scopes):
            yield "::".join([*scopes, found[1]])


def test_types_in_unnamed_namespaces_do_not_count() -> None:
    text = "namespace a {\nnamespace {\nclass B {\n}  // namespace\nstruct C : B {\n"
    assert list(types_in(text)) == ["a::C"]


def test_no_two_types_share_a_name() -> None:
    files = [file for top in LIBRARIES for file in (ROOT / top).rglob("*.[ch][px][px]")]
    counts = collections.Counter(name for file in files for name in types_in(file.read_text()))
    assert "thbfit::Surface" in counts
    assert [name for name, count in counts.items() if count > 1] == []
