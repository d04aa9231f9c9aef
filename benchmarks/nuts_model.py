"""The model of ``ensemble`` in JAX, for unconnected regions, as an expert would give it to NUTS.

The unknowns are y, the logits of each day's share of the susceptible who are infected, and u, the
logarithm of caution plus its offset. Every stock is then a product with a fixed matrix, so a
gradient needs no loop over the days.
"""

import jax
import jax.numpy as jnp
import numpy as np

from core.ensemble.mode import Mode
from core.ensemble.plain import delay_law
from core.ensemble.problem import make_problem
from core.epidemic.model import Array
from core.epidemic.policies import contact_factor

jax.config.update("jax_enable_x64", True)


class Model:
    """It is told the noise in the reports and the size of the shocks, as the mode found them."""

    def __init__(self, mode: Mode) -> None:
        fitted = mode.objective
        self.problem = problem = make_problem(fitted.problem.inputs, fitted.problem.parameters)
        self.offset = mode.caution.offset
        disease, steps = problem.disease, len(mode.y)
        assert disease.delay, "it needs a delay to death"
        assert not len(problem.weights), "it has no vaccines"
        self.people, self.power = problem.inputs.country.population, disease.power
        (self.staying,) = set(disease.staying)  # the same in all regions
        (dying,) = set(disease.dying)
        self.leaving = 1 / (1 + disease.latent_days)
        self.contacts = contact_factor(problem.parameters, problem.calendar)
        self.own, self.common = (sd[:, None] for sd in fitted.scales.by_step(steps))

        on_step = np.eye(steps)
        latent, infectious = 0 * on_step[0], [on_step[0]]
        for new in on_step[1:-1]:
            latent, now = self._next_day(latent, infectious[-1], new)
            infectious.append(now)
        self.to_infectious = np.array(infectious)
        waited = np.subtract.outer(np.arange(steps), np.arange(steps))
        self.to_deaths = np.tril(dying * delay_law(disease.delay, steps)[waited], -1)

        ends = np.flatnonzero(problem.span.any(axis=1))
        assert (problem.span[ends] > 0).all(), "all regions must report on the same days"
        reported = (fitted.noise.factor * deaths[:, None] for deaths in self.to_deaths.T)
        self.to_reports = np.array([problem.pooled(each)[ends] for each in reported]).T.copy()
        self.counts = problem.counts[ends]
        self.sizes = problem.span[ends] / fitted.noise.dispersion

    def _next_day(self, latent: Array, infectious: Array, new: Array) -> tuple[Array, Array]:
        waiting = latent + new
        return (1 - self.leaving) * waiting, self.staying * infectious + self.leaving * waiting

    def epidemic(self, y: Array) -> tuple[Array, Array]:
        """Return the new infections, and z: the logarithm of the seed, and then of β⁰."""
        log_left = np.log(self.problem.never_infected) - jnp.cumsum(jax.nn.softplus(y), axis=0)
        log_new = log_left + y
        new = jnp.exp(log_new)
        log_meetings = self.power * (log_left[:-1] - np.log(self.people))
        log_meetings += jnp.log(self.to_infectious @ new * self.contacts)
        return new, jnp.vstack([log_new[:1], log_new[1:] - log_meetings])

    def _wariness(self, u: Array, deaths: Array) -> Array:
        """By what people divide their contacts."""
        return 1 + (jnp.exp(u) - self.offset) * 1e6 * deaths / self.people

    def _shocks(self, y: Array, u: Array) -> Array:
        new, z = self.epidemic(y)
        z += jnp.log(self._wariness(u, self.to_deaths @ new))
        return z - self.problem.memory[:, None] * jnp.roll(z, 1, axis=0) - self.problem.centre

    def shared(self, y: Array, u: Array) -> Array:
        """Each day's mean shock, which is all that ties the regions together.

        It is scaled so that the common shock lowers the cost by half its square.
        """
        regions = len(self.people)
        gain = regions * (1 / self.own**2 - 1 / (self.own**2 + regions * self.common**2))
        return np.sqrt(gain[:, 0]) * self._shocks(y, u).mean(axis=1)

    def cost(self, y: Array, u: Array) -> Array:
        """The negative logarithm of the posterior density, up to a constant. It is flat in u."""
        new, _ = self.epidemic(y)
        prior = ((self._shocks(y, u) / self.own) ** 2).sum() - (self.shared(y, u) ** 2).sum()
        mu = (self.to_reports * new.T[:, None]).sum(axis=2).T
        loglik = self.counts * jnp.log(mu) - (self.counts + self.sizes) * jnp.log(self.sizes + mu)
        return prior / 2 - loglik.sum() + jax.nn.softplus(y).sum()  # the last term is from y to z

    def excess_deaths(self, y: Array, u: Array, calendar: Array) -> Array:
        """Keep the seed and β⁰, and rerun the epidemic under a calendar that has the lead days."""
        new, z = self.epidemic(y)

        rates = jnp.exp(z) * self._wariness(u, self.to_deaths @ new)
        rates = rates[1:] * contact_factor(self.problem.parameters, calendar)

        def day(
            stocks: tuple[Array, ...], today: tuple[Array, ...]
        ) -> tuple[tuple[Array, ...], None]:
            (left, latent, infectious, deaths), (step, rate, dying) = stocks, today
            rate /= self._wariness(u, deaths[step])
            infected = jnp.minimum(rate * (left / self.people) ** self.power * infectious, left)
            waits = self._next_day(latent, infectious, infected)
            return (left - infected, *waits, deaths + jnp.outer(dying, infected)), None

        seeded = jnp.outer(self.to_deaths[:, 0], new[0])
        first = (self.problem.never_infected - new[0], 0 * new[0], new[0], seeded)
        (*_, deaths), _ = jax.lax.scan(
            day, first, (np.arange(1, len(y)), rates, self.to_deaths.T[1:])
        )
        return (deaths - self.to_deaths @ new)[1 + self.problem.lead :].sum()
