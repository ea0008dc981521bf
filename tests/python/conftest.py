import numpy as np
import pytest

import thbfit


@pytest.fixture(scope="session")
def xyz():
    x, y = np.random.default_rng(1).uniform(0, 60, (2, 6000))
    return np.column_stack([x, y, 10 + 3 * np.sin(x / 9) * np.cos(y / 7)])


@pytest.fixture(scope="session")
def surface(xyz):
    """An L with a hole, of 2400 square metres."""
    outline = [(0, 0), (60, 0), (60, 30), (30, 30), (30, 60), (0, 60)]
    hole = [(5, 5), (25, 5), (25, 20), (5, 20)]
    with pytest.warns(thbfit.DataWarning, match="outside the boundary"):
        return thbfit.fit(xyz, 0.002, domain=[outline, hole], units="m")
