"""The mixing matrix A under a day's factors, applied to many rows of people at once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.blas import multiply, multiply_by_transpose
from core.jit import helper
from core.model import Array, Country, Parameters
from core.policies import Factors

_DENSE_FROM = 0.15  # the share of pairs with a flow at which a matrix product is quicker


class Network(NamedTuple):
    """Shares of people away: (N, N) if ``dense``, or else one row in CSR order by origin.

    ``moved`` and ``home`` hold the current day's A: off its diagonal, and on it.
    """

    dense: bool
    starts: Array
    targets: Array
    commute: Array
    travel: Array
    moved: Array
    home: Array


def make_network(country: Country, parameters: Parameters) -> Network:
    n = len(country.population)
    commute = parameters.tau_commute * sparse.csr_array(country.commute)
    both = commute + 1j * parameters.tau_travel * sparse.csr_array(country.travel)
    dense = bool(both.nnz > _DENSE_FROM * n * n)
    shares = both.toarray() if dense else both.data[None]
    pattern = both.indptr.astype(np.uint32), both.indices.astype(np.uint32)
    flows = np.array(shares.real, order="C"), np.array(shares.imag, order="C")
    scratch = np.empty(shares.shape), np.empty(n)
    return Network(dense, *pattern, *flows, *scratch)


@helper
def next_change(factors: Factors, day: int) -> int:
    """Return the first later day that has another mixing matrix."""
    commuting, travel = factors.commuting[day], factors.travel[day]
    for later in range(day + 1, len(factors.travel)):
        commuting_then, travel_then, differs = (
            factors.commuting[later],
            factors.travel[later],
            False,
        )
        for j in range(len(travel)):
            differs |= (commuting[j] != commuting_then[j]) | (travel[j] != travel_then[j])
        if differs:
            return later
    return len(factors.travel)


@helper
def set_day(network: Network, factors: Factors, day: int) -> None:
    """Make the network hold that day's mixing matrix."""
    n, commuting, travelling = len(network.home), factors.commuting[day], factors.travel[day]
    for i in range(n):
        row, away = i if network.dense else 0, 0.0
        moved, commute, travel = network.moved[row], network.commute[row], network.travel[row]
        if network.dense:
            for j in range(n):
                share = commuting[j] * commute[j] + travelling[j] * travel[j]
                moved[j] = share
                away += share
            moved[i] += 1 - away
        else:
            for k in range(network.starts[i], network.starts[i + 1]):
                j = network.targets[k]
                moved[k] = commuting[j] * commute[k] + travelling[j] * travel[k]
                away += moved[k]
        network.home[i] = 1 - away


@helper
def mix(network: Network, people: Array, present: Array) -> None:
    """Each row of ``present`` becomes A times that row of ``people``."""
    if network.dense:
        multiply(present, people, network.moved, 0.0, 1.0)
        return
    moved, home = network.moved[0], network.home
    for row in range(len(people)):
        residents, out = people[row], present[row]
        for i in range(len(home)):
            out[i] = home[i] * residents[i]
        for i in range(len(home) if len(moved) else 0):
            for k in range(network.starts[i], network.starts[i + 1]):
                out[network.targets[k]] += moved[k] * residents[i]


@helper
def unmix(network: Network, by_present: Array, by_people: Array) -> None:
    """The transpose of ``mix``, which carries derivatives back."""
    if network.dense:
        multiply_by_transpose(by_people, by_present, network.moved)
        return
    moved, home = network.moved[0], network.home
    for row in range(len(by_present)):
        slopes, out = by_present[row], by_people[row]
        for i in range(len(home)):
            out[i] = home[i] * slopes[i]
        for i in range(len(home) if len(moved) else 0):
            for k in range(network.starts[i], network.starts[i + 1]):
                out[i] += moved[k] * slopes[network.targets[k]]
