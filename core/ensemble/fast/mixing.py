"""The mixing matrix A under a day's policies, applied to many rows of people at once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.blas import multiply, multiply_by_transpose
from core.jit import helper
from core.model import STAY, TRAVEL, Array, Country, Parameters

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
    theta_stay: float
    theta_travel: float
    moved: Array
    home: Array
    openness: Array  # (2, N): what today's policies leave of each destination's two flows


def make_network(country: Country, parameters: Parameters) -> Network:
    n = len(country.population)
    commute = parameters.tau_commute * sparse.csr_array(country.commute)
    both = commute + 1j * parameters.tau_travel * sparse.csr_array(country.travel)
    dense = bool(both.nnz > _DENSE_FROM * n * n)
    shares = both.toarray() if dense else both.data[None]
    pattern = both.indptr.astype(np.uint32), both.indices.astype(np.uint32)
    flows = np.array(shares.real, order="C"), np.array(shares.imag, order="C")
    thetas = float(parameters.theta_stay), float(parameters.theta_travel)
    scratch = np.empty(shares.shape), np.empty(n), np.empty((2, n))
    return Network(dense, *pattern, *flows, *thetas, *scratch)


@helper
def next_change(calendar: Array, day: int) -> int:
    """Return the first later day on which a policy that moves people differs."""
    for later in range(day + 1, len(calendar)):
        today, then, differs = calendar[day], calendar[later], False
        for j in range(today.shape[1]):
            differs |= (today[STAY, j] != then[STAY, j]) | (today[TRAVEL, j] != then[TRAVEL, j])
        if differs:
            return later
    return len(calendar)


@helper
def set_policies(network: Network, active: Array) -> None:
    n, commuting, travelling = len(network.home), network.openness[0], network.openness[1]
    for j in range(n):
        commuting[j] = network.theta_stay if active[STAY, j] else 1.0
        travelling[j] = commuting[j] * (network.theta_travel if active[TRAVEL, j] else 1.0)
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
