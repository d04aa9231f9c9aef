"""From an epidemic's stocks to the paths that a store keeps, and their spread over draws."""

import numpy as np

from core.ensemble.fast.moments import add_moments
from core.ensemble.fast.stocks import PATHS, Waits, people_in
from core.ensemble.problem import Problem
from core.method import Values
from core.model import Array
from core.vaccines import INFECTING

_NATIONAL = ("susceptible", "infected", "new_infections")


def sample_paths(
    problem: Problem, waits: Waits, stocks: Array, transmission: Array
) -> tuple[dict[str, Array], Array]:
    """Return the paths by name, and each region's deaths that are still to come.

    ``transmission`` is k β⁰ on the days of the sample.
    """
    people, to_come = people_in(waits, stocks, problem.lead, problem.immune)
    paths = dict(zip(PATHS, people, strict=True))
    if len(waits.weights):
        transmission = transmission * waits.weights[1 + problem.lead :, INFECTING]
    share = paths["susceptible"] / problem.inputs.country.population
    return paths | {"r_eff": problem.disease.reproduction_number(transmission, share)}, to_come


class Bands:
    """Gathers the baselines of the draws, one at a time, into standard deviations."""

    def __init__(self) -> None:
        self.count = 0
        self.first: dict[str, Array] = {}  # sums are taken around it, which keeps their digits
        self.sums: dict[str, Array] = {}
        self.squares: dict[str, Array] = {}

    def add(self, paths: dict[str, Array], beta0: Array) -> None:
        national = {name: paths[name].sum(axis=1) for name in _NATIONAL}
        weighted = np.einsum("tj,tj->t", paths["r_eff"], paths["infected"])
        national["r_eff"] = weighted / national["infected"]
        named = {f"baseline_{name}": path for name, path in paths.items()} | {"beta0": beta0}
        named |= {f"baseline_national_{name}": path for name, path in national.items()}
        self.count += 1
        for name, path in named.items():
            if name not in self.first:
                self.first[name] = path
                self.sums[name], self.squares[name] = np.zeros((2, *path.shape))
            arrays = (path, self.first[name], self.sums[name], self.squares[name])
            add_moments(*(array.reshape(-1) for array in arrays))

    def values(self) -> Values:
        return {
            f"{name}_sd": np.sqrt(
                np.maximum(squares - self.sums[name] ** 2 / self.count, 0.0) / (self.count - 1)
            )
            for name, squares in self.squares.items()
        }
