"""How much quicker is ``ensemble`` than NUTS, and how near to the exact posterior?

    pip install '.[nuts]'
    python -m benchmarks.nuts [--countries 3] [--samples 300]

Both get the same model of a cautious renewal country, and both estimate its caution. NUTS is given
every help: it starts near our mode, is told the noise and the size of the shocks, and moves in
units of the curvature at the mode. Our time includes estimating those two.
Times are of the processor, and leave out compiling, on both sides.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer.hmc import hmc

from benchmarks import outside, renewal
from benchmarks.measure import show
from benchmarks.nuts_model import Model
from core.counterfactual import Counterfactual
from core.ensemble.draws import refits
from core.ensemble.mode import find_mode
from core.ensemble.unmodelled import normal_scores
from core.epidemic.model import Array
from core.epidemic.policies import with_earlier_days
from core.inputs import Inputs
from core.study import Study
from sweep.engine.work.threads import one_thread

T = TypeVar("T")
QUESTIONS = ("strict_mask", "loose_mask", "week_earlier")
_FIRST_SEED = 1000  # the sampler was tuned on the country of seed 1
_CHAINS, _WARM_UP = 4, 50
_MANY_DRAWS = 1024  # of ours, so that their quantiles are steady


def _timed(function: Callable[[], T]) -> tuple[T, float]:
    start = time.process_time()
    return jax.block_until_ready(function()), time.process_time() - start


def _compiled(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    return jax.jit(function).lower(*arguments).compile()


class Units(NamedTuple):
    """Turns standard normal numbers into Laplace's approximation, without a full matrix.

    The curvature is a block for each region, less a part that the common shocks explain.
    """

    blocks: Array  # (regions, steps, steps)
    common: Array  # (regions * steps, steps): the directions that the common shocks widen
    widening: Array
    by_u: Array  # how the likeliest y follows u
    sd_u: Array

    def move(self, x: Array) -> Array:
        x = x.astype(jnp.float32)  # which halves the largest cost
        x += self.common @ (self.widening * (x @ self.common))
        return jnp.einsum("jst,jt->sj", self.blocks, x.reshape(len(self.blocks), -1))

    def place(self, x: Array, mode: Array, u: Array) -> tuple[Array, Array]:
        """Return y and u. The last number is that of u."""
        change = self.sd_u * x[-1]
        return mode + self.move(x[:-1]) + change * self.by_u, u + change


def _curvature(model: Model, mode: Array, u: Array) -> tuple[Array, ...]:
    """Return each region's block, the slopes of the shared shocks, and the curvature's row of u."""
    slopes = jax.jacrev(model.shared)(mode, u)
    apart = jax.grad(lambda y: model.cost(y, u) + (jnp.tensordot(slopes, y - mode) ** 2).sum() / 2)
    with_u = jax.jacfwd(jax.grad(model.cost, (0, 1)), 1)(mode, u)
    on_one_day = jnp.eye(len(mode))[:, :, None] * jnp.ones(mode.shape[1])
    return jax.vmap(jax.linearize(apart, mode)[1])(on_one_day).T, slopes, *with_u


def _units(blocks: Array, slopes: Array, cross: Array, bend: Array) -> Units:
    inverse = np.linalg.inv(np.linalg.cholesky(blocks))
    common = (inverse @ np.asarray(slopes).T).reshape(-1, len(slopes))
    directions, explained, _ = np.linalg.svd(common, full_matrices=False)
    parts = inverse.swapaxes(1, 2), directions, (1 - explained**2) ** -0.5 - 1
    each = (inverse @ np.asarray(cross).T[:, :, None]).ravel()
    each += directions @ (parts[2] * (each @ directions))
    units = Units._make([*(jnp.asarray(part, jnp.float32) for part in parts), 0 * cross, bend])
    return units._replace(by_u=-units.move(each), sd_u=(bend - each @ each) ** -0.5)


def sample(
    model: Model, mode: Array, u: Array, samples: int
) -> tuple[Array, Array, dict[str, float]]:
    """Return y and u by chain and sample, and what the sampling took."""
    curvature = _compiled(partial(_curvature, model), mode, u)
    units, seconds = _timed(lambda: _units(*curvature(mode, u)))

    def chain(key: Array, units: Units) -> tuple[Array, ...]:
        begin, step = hmc(lambda x: model.cost(*units.place(x, mode, u)), algo="NUTS")
        start, key = jax.random.split(key)
        state = begin(
            jax.random.normal(start, (mode.size + 1,)),
            _WARM_UP,
            step_size=0.1,
            adapt_mass_matrix=False,
            rng_key=key,
        )

        def advance(state: Any, _: None) -> tuple[Any, tuple[Array, ...]]:
            state = step(state)
            return state, (*units.place(state.z, mode, u), state.num_steps, state.diverging)

        return jax.lax.scan(advance, state, length=_WARM_UP + samples)[1]

    keys = jax.random.split(jax.random.key(0), _CHAINS)
    run = _compiled(chain, keys[0], units)
    chains, more = _timed(lambda: [run(key, units) for key in keys])
    y, us, steps, diverged = (np.array(part)[:, _WARM_UP:] for part in zip(*chains, strict=True))
    return y, us, {"seconds": seconds + more, "steps": steps.mean(), "diverged": diverged.sum()}


def _ours(inputs: Inputs, calendars: list[Array]) -> tuple[Study, list[Any]]:
    study = outside.fitted(
        inputs, outside.COURSES["covid-2020"], draws=True, estimates_caution=True
    )
    return study, [study.evaluate(Counterfactual(calendar, None)).values for calendar in calendars]


def _range(middle: float, low: float, high: float) -> str:
    return f"{middle:,.0f} ({low:,.0f} to {high:,.0f})"


def _country(seed: int, samples: int) -> Iterator[dict[str, Any]]:
    country = renewal.RenewalCountry(outside.BEHAVIOURS["cautious"], seed)
    inputs, truths = outside.reports_of(country), outside.truths(country)
    calendars = [truths[question][0] for question in QUESTIONS]
    study, ours = _ours(inputs, calendars)  # which also compiles
    our_seconds = np.median([_timed(lambda: _ours(inputs, calendars)[1])[1] for _ in range(5)])
    mode = find_mode(inputs, study.parameters, study.options.tuned)
    assert mode is not None
    model, u = Model(mode), np.log(mode.caution.value + mode.caution.offset)
    y, us, took = sample(model, mode.y, u, samples)
    drawn = np.array([refit.y for refit in refits(mode, _MANY_DRAWS)], float)
    drawn_us = u + mode.caution.sd * normal_scores(_MANY_DRAWS).caution
    r_hat = max(split_gelman_rubin(y).max(), split_gelman_rubin(us))
    for question, calendar, found in zip(QUESTIONS, calendars, ours, strict=True):
        with_lead = with_earlier_days(calendar, inputs.calendar, model.problem.lead)
        replay = jax.jit(jax.vmap(partial(model.excess_deaths, calendar=with_lead)))
        # The two programs have one model, or else nothing here compares.
        np.testing.assert_allclose(replay(mode.y[None], u[None]), found["excess_deaths"], rtol=1e-6)
        exact, draws = np.array([*map(replay, y, us)]), np.array(replay(drawn, drawn_us))
        effective = float(effective_sample_size(exact))
        yield {
            "seed": seed,
            "question": question,
            "caution": f"{mode.caution.value:.3f}",
            "by NUTS": f"{np.exp(np.median(us)) - model.offset:.3f}",
            "truth": round(truths[question][1].sum()),
            "NUTS": _range(*np.quantile(exact, [0.5, 0.025, 0.975])),
            "our draws": _range(*np.quantile(draws, [0.5, 0.025, 0.975])),
            "our answer": _range(*(found[f"excess_deaths{end}"] for end in ("", "_low", "_high"))),
            "draws' shift in sd": round((draws.mean() - exact.mean()) / exact.std(), 2),
            "draws' sd": round(draws.std() / exact.std(), 2),
            "interval's width": round(
                (found["excess_deaths_high"] - found["excess_deaths_low"])
                / np.ptp(np.quantile(exact, [0.025, 0.975])),
                2,
            ),
            "effective": round(effective),
            "R-hat": round(max(r_hat, float(split_gelman_rubin(exact))), 3),
            "diverged": took["diverged"],
            "steps": round(took["steps"]),
            "NUTS s": round(took["seconds"]),
            "our s": round(our_seconds, 2),
            "ratio": round(took["seconds"] / our_seconds),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--countries", type=int, default=3)
    parser.add_argument("--samples", type=int, default=300, help=f"in each of {_CHAINS} chains")
    given = parser.parse_args()
    with one_thread:
        seeds = range(_FIRST_SEED, _FIRST_SEED + given.countries)
        show([row for seed in seeds for row in _country(seed, given.samples)])


if __name__ == "__main__":
    main()
