"""The example in the docstring of every public name."""

import doctest

import pytest

import sweep
from sweep.accessor import SweepAccessor

pytestmark = pytest.mark.slow

PUBLIC = {name: getattr(sweep, name) for name in sweep.__all__} | {"ds.sweep": SweepAccessor}
PUBLIC |= {f"ds.sweep.{k}": v for k, v in vars(SweepAccessor).items() if not k.startswith("_")}
NEED_US_DATA = {"ds.sweep.tile_map"}


def run_example(name, names):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
    return example.globs


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    """The example of sweep.run makes the store that the others use."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("examples"))
        yield {"sweep": sweep, "ds": run_example("run", {"sweep": sweep})["ds"]}


# test_paper.py runs the example of sweep.reproduce, on the stores that it has made anyway.
@pytest.mark.parametrize("name", [name for name in PUBLIC if name != "reproduce"])
def test_the_example_gives_what_it_shows(name, names, request):
    if name in NEED_US_DATA:
        request.getfixturevalue("data_dir")
    run_example(name, names)
