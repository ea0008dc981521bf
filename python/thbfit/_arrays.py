"""Checked conversions of arguments to arrays."""

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Floats = NDArray[np.float64]
Path = str | os.PathLike[str]


def check_paths(paths: Sequence[object]) -> None:
    if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
        raise TypeError("expected file names, each as an argument of its own")


def floats(values: ArrayLike, name: str) -> Floats:
    """Masked entries become NaN, so that none passes for data."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(np.asarray(values.mask), np.nan, values.data)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def rows(values: ArrayLike, width: int, name: str) -> Floats:
    array = floats(values, name)
    if array.ndim != 2 or array.shape[1] != width:
        raise InputError(f"{name} must have the shape (n, {width}), but has {array.shape}")
    return array


def sites(u: ArrayLike, v: ArrayLike | None) -> tuple[Floats, tuple[int, ...]]:
    """Rows of (u, v), from two arrays or from one of pairs, and the shape that they came in."""
    pairs = floats(u, "the sites")
    if v is not None:
        second = floats(v, "the sites")
        try:
            pairs = np.stack(np.broadcast_arrays(pairs, second), axis=-1)
        except ValueError:
            raise InputError(f"the shapes {pairs.shape} and {second.shape} do not match") from None
    if pairs.shape[-1:] != (2,):
        raise InputError(f"give two arrays, or one of the shape (..., 2), not {pairs.shape}")
    return pairs.reshape(-1, 2), pairs.shape[:-1]
