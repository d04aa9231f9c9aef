"""A sweep's answer in a few sentences that can be quoted."""

import warnings

import xarray as xr

from core.errors import SweepWarning
from core.status import Status
from grids.axes import SCENARIO_AXES, describe_axis
from grids.hypercube import SAMPLE
from sweep.analysis.cells import (
    axes_of,
    describe_flags,
    factors_of,
    flag_names,
    label_text,
    reference,
)
from sweep.analysis.interval import assumptions_of, interval, wording


def _subject(ds: xr.Dataset) -> str:
    labels = {
        name: label_text(ds[name].values[()])
        for name in SCENARIO_AXES
        if name in ds.coords and not ds[name].ndim
    }
    scenario = labels.pop("scenario", "")
    return f"The scenario {scenario} ({', '.join(f'{k} {v}' for k, v in labels.items())})"


def _estimate(ds: xr.Dataset) -> str:
    if ds.status.size == 1 and "excess_deaths_sd" not in ds:
        excess = float(ds.excess_deaths.squeeze())
        return f"{wording(excess, float('nan'), float('nan'))}. No interval was computed."
    found = interval(ds, None, 0.95)
    covers = f"the {ds.status.size:,} sets of assumptions" if ds.status.size > 1 else ""
    data = "what the data leave open" if "data" in found.attrs["covers"] else ""
    return f"{found.text.item()}. The interval covers {' and '.join(filter(None, [covers, data]))}."


def _driver(ds: xr.Dataset) -> str:
    """Name the assumption that moves the answer most."""
    varied = [axis for axis in assumptions_of(ds) if ds.sizes[axis] > 1]
    if SAMPLE in varied:
        factors = factors_of(ds)
        mean = ds.excess_deaths.mean([axis for axis in axes_of(ds) if axis != SAMPLE])
        ranks = mean.to_dataframe()[[*factors, "excess_deaths"]].rank()
        scores = ranks.corr().excess_deaths[factors].abs().dropna()
        measure = "rank correlation {:.2f}"
    elif varied:
        scores = ds.sweep.variance_shares().total.to_series().dropna()
        measure = "{:.0%} of the variance, with its interactions"
    if not varied or scores.empty:
        return "" if varied else "No assumption was varied."
    axis = str(scores.idxmax())
    name = f"{axis} ({describe_axis(axis)['long_name']})"
    return f"The assumption that matters most is {name}: {measure.format(scores.max())}."


def _caveat(ds: xr.Dataset) -> str:
    reasons = flag_names(ds["flags"])
    if (ds.status == Status.DONE).all():
        return f"Note the remark: {reasons}." if reasons else "No cell behind it is flagged."
    return f"Do not rely on it: flagged {describe_flags(ds.status)} ({reasons or 'unfinished'})."


def _scenario_to_quote(ds: xr.Dataset) -> tuple[xr.Dataset, str]:
    """Select the reference scenario. Without a federal scope, take the one that does most."""
    places, remark = reference(ds, [axis for axis in axes_of(ds) if axis in SCENARIO_AXES]), ""
    if ds.sizes.get("scope", 0) > 1 and "federal" not in ds.scope.values:
        effects = abs(ds.excess_deaths.isel({k: v for k, v in places.items() if k != "scope"}))
        means = effects.fillna(0).mean([axis for axis in effects.dims if axis != "scope"])
        places["scope"] = int(means.values.argmax())
        remark = f"This scope has the largest effect of the {ds.sizes['scope']:,}."
    return ds.isel(places), remark


def findings(ds: xr.Dataset) -> list[str]:
    """Return a paragraph for each method, on the reference scenario across all assumptions."""
    ds, remark = _scenario_to_quote(ds)
    parts = [ds.isel(method=k) for k in range(ds.sizes["method"])] if "method" in ds.dims else [ds]
    paragraphs = []
    for part in parts:
        opening = f"{_subject(part)}, by the {part['method'].item()} method,"
        if part.excess_deaths.isnull().any():
            paragraphs.append(f"{opening} has no answer yet: {describe_flags(part.status)}.")
            continue
        with warnings.catch_warnings(action="ignore", category=SweepWarning):  # the caveat says it
            sentences = [opening, _estimate(part), remark, _driver(part), _caveat(part)]
        paragraphs.append(" ".join(filter(None, sentences)))
    return paragraphs
