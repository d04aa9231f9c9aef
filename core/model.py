"""The epidemic that every method shares: its parameters, geography and policies.

Shapes use T for days and N for regions. A *calendar* is a boolean array (T, 3, N) that
says which of ``POLICIES`` is in force; the step into day t uses row t.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Raised by any change that moves results, so that a store never mixes two models.
MODEL_VERSION = 1

POLICIES = ("mask", "stay", "travel")
MASK, STAY, TRAVEL = range(3)
JACOBIANS = ("exact", "replication")
FATALITY_RATE = 0.006
SEED_INFECTED = 10.0
DENSE_REGIONS = 500


@dataclass(frozen=True)
class Parameters:
    """One parameter point. The defaults are the authors' values; rates are per day."""

    theta_mask: float = 0.58
    theta_stay: float = 0.64
    theta_travel: float = 0.10
    gamma: float = 1 / 14
    delta: float = FATALITY_RATE / 14
    kappa: float = 0.001
    beta: float = 0.163604684380665
    sigma: float = 0.07452380868296157
    rho: float = 0.48580596225515305
    tau_commute: float = 40 / 112
    tau_travel: float = 4.0
    jacobian: str = "exact"
    method: str = "kalman"
    death_lag: int = 0


@dataclass(frozen=True)
class Outbreak:
    """An epidemic that is under way before the first day. Each field has shape (N,).

    People can be given directly or through deaths. The second form scales with δ, so
    that it stays consistent along a fatality axis.
    """

    infected: Array
    recovered: Array
    daily_deaths: Array
    past_deaths: Array


@dataclass(frozen=True)
class Country:
    """Regions and the flows between them.

    ``commute[i, j]`` and ``travel[i, j]`` are the shares of region i's people who go to
    region j on a day; above ``DENSE_REGIONS`` they are SciPy's sparse arrays.
    Without an ``outbreak`` every region starts with ten infected.
    """

    population: Array
    commute: Any
    travel: Any
    outbreak: Outbreak | None = None


def flow_matrix(regions: int, origins: Any = (), destinations: Any = (), values: Any = ()) -> Any:
    """Build flows in the form that a ``Country`` of this size has. Equal pairs add up."""
    pairs = np.array(origins, int), np.array(destinations, int)
    if regions <= DENSE_REGIONS:
        dense = np.zeros((regions, regions))
        np.add.at(dense, pairs, np.array(values, float))
        return dense
    from scipy import sparse

    flows = sparse.csr_array((np.array(values, float), pairs), shape=(regions, regions))
    flows.eliminate_zeros()
    return flows


def flow_links(flows: Any) -> tuple[Array, Array, Array]:
    """Return the origin, destination and value of every flow that is not zero."""
    from scipy import sparse

    links = sparse.coo_array(flows)
    return links.row, links.col, links.data


def initial_state(country: Country, parameters: Parameters) -> tuple[Array, Array, Array]:
    """Return the susceptible, infected and recovered people before the first day."""
    population, outbreak = country.population.astype(float), country.outbreak
    if outbreak is None:
        return population, np.full_like(population, SEED_INFECTED), np.zeros_like(population)
    gamma, delta = parameters.gamma, parameters.delta
    infected = outbreak.infected + outbreak.daily_deaths / delta
    removed = outbreak.recovered + outbreak.past_deaths * (gamma + delta) / delta
    return np.maximum(population - infected - removed, 0.0), infected, removed


def contact_factor(parameters: Parameters, calendar: Array) -> Array:
    """Return θ_M θ_S, the share of transmission that the policies leave: (..., N)."""
    mask = np.where(calendar[..., MASK, :], parameters.theta_mask, 1.0)
    return mask * np.where(calendar[..., STAY, :], parameters.theta_stay, 1.0)


def flow_shares(country: Country, parameters: Parameters, active: Array) -> tuple[Array, Array]:
    """Return W_com d(θ_S) and τ_trav W_trav d(θ_T θ_S) under one day's policies (3, N)."""
    stay = np.where(active[STAY], parameters.theta_stay, 1.0)
    ban = np.where(active[TRAVEL], parameters.theta_travel, 1.0)
    return country.commute * stay, parameters.tau_travel * country.travel * stay * ban


def mixing_matrix(country: Country, parameters: Parameters, active: Array) -> Array:
    """A = Id + Ω, where Ω = W' - d(W 1) for W = τ_com W_com + W_trav."""
    commute, travel = flow_shares(country, parameters, active)
    away = parameters.tau_commute * commute + travel
    return np.eye(len(away)) + away.T - np.diag(away.sum(axis=1))


def reproduction_number(
    country: Country, parameters: Parameters, calendar: Array, beta0: Array, susceptible: Array
) -> Array:
    """Return R_t = θ_M θ_S β⁰ / (γ + δ) · S / p, with shape (T, N)."""
    scale = country.population * (parameters.gamma + parameters.delta)
    return contact_factor(parameters, calendar) * beta0 * susceptible / scale


def conservation_error(population: Array, people: Array) -> float:
    """Return the largest gap between S + I + R + cumulative D and the population, relative."""
    deaths, susceptible, infected, recovered = people
    total = deaths.cumsum(axis=0) + susceptible + infected + recovered
    return float((np.abs(total - population).max(axis=0) / population).max())


def named_paths(
    country: Country, parameters: Parameters, calendar: Array, beta0: Array, people: Array
) -> dict[str, Array]:
    """Name the paths of D, S, I and R (4, T, N) as a store does, and add R_t."""
    paths = dict(zip(("deaths", "susceptible", "infected", "recovered"), people, strict=True))
    return paths | {"r_eff": reproduction_number(country, parameters, calendar, beta0, people[1])}
