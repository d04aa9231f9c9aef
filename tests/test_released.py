"""The released interface and its results, as recorded in released.json."""

import inspect
import json

import numpy as np
import pytest
import typer

import sweep
from grids.axes import axes_for
from grids.grid import PRESETS
from sweep.accessor import SweepAccessor
from sweep.cli.commands import app
from tests.support import RELEASED

CALLABLES = [(sweep, name, RELEASED["functions"][name]) for name in RELEASED["functions"]]
CALLABLES += [(SweepAccessor, name, RELEASED["accessor"][name]) for name in RELEASED["accessor"]]


def test_names_settings_and_flags_remain():
    assert set(RELEASED["names"]) <= set(sweep.__all__)
    for name, fields in RELEASED["settings"].items():
        assert set(fields) <= getattr(sweep, name).model_fields.keys()
    assert set(RELEASED["presets"]) <= PRESETS.keys()
    assert set(RELEASED["axes"]) <= axes_for().keys()
    commands = typer.main.get_command(app).commands
    for name, flags in RELEASED["commands"].items():
        today = {flag for p in commands[name].params for flag in p.opts + p.secondary_opts}
        assert set(flags) <= today


@pytest.mark.parametrize(("owner", "name", "released"), CALLABLES, ids=[c[1] for c in CALLABLES])
def test_arguments_keep_their_names_places_and_defaults(owner, name, released):
    today = dict(inspect.signature(getattr(owner, name)).parameters)
    places = list(today)
    for place, (argument, kind, default) in enumerate(released):
        parameter = today.pop(argument)
        assert parameter.kind.name == kind
        assert default in (None, repr(parameter.default))
        if kind == "POSITIONAL_OR_KEYWORD":
            assert places[place] == argument
    assert all(added.default is not added.empty for added in today.values())


def test_the_demo_preset_keeps_its_results(demo_store):
    ds = sweep.open(demo_store)
    assert json.loads(ds.grid)["fixed"].get("method", "kalman") == "kalman"
    for name, every_37th in RELEASED["demo"].items():
        np.testing.assert_allclose(ds[name].values.ravel()[::37], every_37th, rtol=1e-6)
