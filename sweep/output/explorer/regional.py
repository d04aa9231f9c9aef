"""Each region's draws, where a store is too large or too old to have them: by a new fit."""

import math
from collections.abc import Mapping

import numpy as np

from core.epidemic.model import Array
from store.location import Location, Place
from store.results import Results
from sweep.engine.work.solver import Solver
from sweep.engine.work.threads import one_thread

_LONGEST_FIT = 250_000  # units of cost, or about ten seconds
_SAME = 0.02  # of the draws' range, by which another processor or version may move one


class RegionalDraws:
    """Keeps the latest fit, which the cells of a comparison share."""

    def __init__(self, store: Place) -> None:
        self.results = Results(Location(store))
        self.solver = Solver(self.results.cube, math.inf)

    def of_cell(self, places: Mapping[str, int]) -> Array | None:
        """Return the draws (K, N), unless that takes long or they are not the stored cell's."""
        cube = self.results.cube
        index = tuple(places[axis] for axis in cube.axes)
        point, case = index[: len(cube.point_shape)], index[len(cube.point_shape) :]
        parameters = cube.parameters(point)
        method, options = cube.methods[parameters.method], cube.options(parameters.method)
        if not method.takes_draws or method.cost(cube.inputs, options).fit > _LONGEST_FIT:
            return None
        with one_thread:
            fit = self.solver.fit(point, parameters, bands=False)
            values = fit.evaluate(self.solver.counterfactual(case, point)).values
        stored = self.results.read("excess_deaths_draws", index)
        gaps = np.abs(values.get("excess_deaths_draws", np.nan) - stored)
        if not gaps.max() <= _SAME * np.ptp(stored) + 0.5:
            return None
        return np.asarray(values["excess_deaths_by_region_draws"])
