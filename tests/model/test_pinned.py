"""A method's results stay as they are until its version is raised.

tests/pinned has a file for each version, which is never written again. To add one for a new
version, run python -m tests.pinned_cases.
"""

import json

import numpy as np
import pytest

from core.methods import METHODS
from tests.pinned_cases import OF_INTERVALS, pin_file, points_of, results

NEW_VERSION = "If the change is meant, raise the method's version, and pin that version's results."


@pytest.mark.parametrize(("name", "point"), [(m, p) for m in METHODS for p in points_of(m)])
def test_results_are_those_of_the_methods_version(name, point):
    method, today = METHODS[name], results(name, point)
    for version in range(method.central_since, method.version + 1):
        for key, pinned in json.loads(pin_file(name, version).read_text()).get(point, {}).items():
            if version >= method.intervals_since or key not in OF_INTERVALS:
                np.testing.assert_allclose(
                    today[key], pinned, 1e-5, err_msg=f"{key}. {NEW_VERSION}"
                )
    assert point in json.loads(pin_file(name, method.version).read_text())
