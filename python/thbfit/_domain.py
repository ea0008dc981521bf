"""The `domain` argument."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _core
from ._arrays import Floats, rows
from ._errors import OptionError
from ._points import Points


def _rings(nested: Any) -> Iterator[Floats]:
    """Each ring in any nesting of lists."""
    try:
        is_ring = np.isscalar(nested[0][0])
    except (TypeError, LookupError):
        raise OptionError("domain", "expected a word, a file, or rings of (x, y)") from None
    if is_ring:
        yield rows(nested, 2, "a ring of the domain")
    else:
        for part in nested:
            yield from _rings(part)


def domain_of(
    domain: object, holes: bool, layer: str, points: Points
) -> tuple[_core.Domain, list[str]]:
    """The domain in the coordinates of the points, and warnings about its file."""
    word = domain if isinstance(domain, str) else None
    if word == "auto":
        return _core.Domain.automatic(holes), []
    if holes:
        raise OptionError("holes", "works only with domain='auto'")
    if word in ("box", "hull"):
        return _core.Domain.box() if word == "box" else _core.Domain.hull(), []
    if isinstance(domain, (str, os.PathLike)):
        return _core.read_boundary(
            domain, layer, points, points.units, points.units_assumed, points.crs,
            points._source_crs,
        )
    return _core.Domain.rings(list(_rings(domain))), []
