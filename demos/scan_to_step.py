"""Usage: scan_to_step.py [SCAN TOLERANCE]

Fits an open scan in any pose, and writes scan.step and a view. With no file, it makes up a noisy
scan of three quarters of a vase.
"""

import sys

import numpy as np
from numpy.typing import NDArray

import thbfit


def vase() -> NDArray[np.float64]:
    random = np.random.default_rng(0)
    angle, z = random.uniform(0, 1.5 * np.pi, 40_000), random.uniform(0, 160, 40_000)
    radius = 45 + 15 * np.sin(z / 30) + 1.5 * np.sin(10 * angle + z / 15)
    radius += random.normal(0, 0.015, radius.shape)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])


def main(arguments: list[str]) -> None:
    if len(arguments) == 2:
        points: NDArray[np.float64] = thbfit.read_points(arguments[0])
        surface = thbfit.fit(points, float(arguments[1]), surface="freeform")
    elif not arguments:
        points = vase()
        surface = thbfit.fit(points, 0.1, surface="freeform", units="mm")
    else:
        sys.exit(__doc__)
    used = np.delete(points, surface.outliers, axis=0)
    distances = np.linalg.norm(surface.points(surface.nearest_sites(used)) - used, axis=1)
    written = surface.write("scan.step", "scan.png")
    print(surface)
    print(f"median distance {np.median(distances):.3g}, largest {surface.max_error:.3g}")
    print(f"wrote scan.step with {written['faces']} faces, and scan.png")


if __name__ == "__main__":
    main(sys.argv[1:])
