"""Running a sweep and estimating the model from Python."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client

from core.errors import SweepError, SweepWarning, unknown
from core.method import MAX_EVALUATIONS, Estimate
from core.status import Status
from grids.axes import PARAMETER_AXES
from grids.grid import Grid
from grids.hypercube import Hypercube
from sweep import dataset
from sweep.engine.runner import Place, execute, prepare
from sweep.engine.solver import estimate_point
from sweep.engine.threads import one_thread


def run(
    grid: Grid | Place | Mapping[str, Any],
    out: Place,
    data: Any = None,
    client: Client | None = None,
    *,
    deaths: Any = None,
    cluster: Place | None = None,
    reuse: Place | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a sweep, or finish the one in ``out``, and open the result.

    Parameters
    ----------
    grid : Grid, str or path
        A grid, a preset's name, or a grid file.
    out : str or path
        The store: a new or empty folder, or an ``s3://`` address.
    data, deaths : optional
        As for :func:`load_data`. ``data`` takes precedence over the grid's.
    client : distributed.Client, optional
        A client to use, which is left open.
    cluster : str or path, optional
        A cluster file or a scheduler's address. With neither this nor ``client``, a local
        cluster is started and closed.
    reuse : str or path, optional
        An older store whose matching cells are copied instead of computed.
    progress : bool
        Show the plan and a progress bar on standard error.

    Raises
    ------
    SweepError
        For bad input, before any work. Failed cells only give a :class:`SweepWarning`.
    """
    if client is not None and (cluster is not None or not isinstance(client, Client)):
        raise SweepError(
            "Pass either client=, a distributed.Client, or cluster=, a file or address."
        )
    plan = prepare(grid, data, deaths)
    execute(plan, out, cluster=client or cluster, reuse=reuse, progress=progress)
    results = dataset.open(out)
    status = results.status.compute(scheduler="threads")
    if unfinished := int(status.isin([Status.PENDING, Status.FAILED]).sum()):
        message = f"{unfinished:,} cells failed or are pending. `sweep status {out}` says why."
        warnings.warn(f"{message} Run again to retry them.", SweepWarning, stacklevel=2)
    return results


def estimate(
    data: Any,
    *,
    deaths: Any = None,
    free: Sequence[str] = ("beta", "sigma", "rho"),
    start: Mapping[str, float] | None = None,
    max_evaluations: int = MAX_EVALUATIONS,
    **fixed: Any,
) -> Estimate:
    """Estimate the transmission process by quasi-maximum likelihood, in this process.

    Parameters
    ----------
    data, deaths
        As for :func:`load_data`.
    free : sequence of str
        What to estimate, among ``beta``, ``sigma``, ``rho`` and ``kappa``.
    start : dict, optional
        The first starting point. The search has others of its own.
    max_evaluations : int
        The most likelihoods to evaluate.
    **fixed
        Parameters to hold at other values than their defaults, such as ``gamma=0.1``.

    Returns
    -------
    Estimate
        With ``parameters`` (``.beta``, ``.sigma``, ...), ``loglik``, ``evaluations`` and
        ``converged``. There are no standard errors, because the surface has cliffs.
    """
    for name in fixed:
        if name not in PARAMETER_AXES:
            raise SweepError(unknown("parameter", name, PARAMETER_AXES))
    settings = {
        "parameters": list(free),
        "start": dict(start or {}),
        "max_evaluations": max_evaluations,
    }
    grid = Grid(fixed=fixed | {"scenario": "observed"}, estimate=settings)
    cube: Hypercube = prepare(grid, data, deaths).cube
    with one_thread:
        found = estimate_point(cube, ())
    if np.isnan(found.loglik):
        raise SweepError(
            "The filter diverged at every point tried. Change the fixed parameters or the start."
        )
    return found
