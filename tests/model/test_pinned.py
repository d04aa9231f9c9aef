"""Both methods give the results that were released."""

import json

import numpy as np
import pytest

from core.methods import METHODS
from tests import pinned
from tests.support import ROOT

PINNED = json.loads((ROOT / "tests" / "pinned.json").read_text())


@pytest.mark.parametrize("point", pinned.POINTS)
@pytest.mark.parametrize("method", METHODS)
def test_results_are_the_released_ones(method, point):
    today = pinned.results(method, point)
    for name, released in PINNED[method][point].items():
        np.testing.assert_allclose(today[name], released, rtol=1e-5, err_msg=name)
