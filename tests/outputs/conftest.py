import pytest

import sweep
from tests.support import demo_grid

FORMULA = "=1+2"
MARKUP = "</script><img src=x onerror='document.title=1'> {label} $$x$$ é"


@pytest.fixture(scope="package")
def hostile_store(client, demo_store, tmp_path_factory):
    """A store in which every name that a user can type is a formula or markup."""
    ds = sweep.open(demo_store).isel(region=[0, 1], destination=[0, 1])
    ds = ds.assign_coords(region=[FORMULA, MARKUP], destination=[FORMULA, MARKUP])
    data = sweep.load_data(ds.assign_attrs(name=MARKUP, seasonal_adjustment="none"))
    mixes = {"@sum": {"mask": "strict"}, MARKUP: {"mask": "loose"}}
    axes = {
        "theta_mask": [0.5, 0.6],
        "gamma": [0.07, 0.1],
        "scenario": list(mixes),
        "scope": "states",
    }
    path = tmp_path_factory.mktemp("hostile") / "store"
    sweep.run(demo_grid(scenarios=mixes, axes=axes), path, data, client, progress=False)
    return path
