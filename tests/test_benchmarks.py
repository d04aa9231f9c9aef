"""Every benchmark runs, at a tiny size. Its figures mean nothing here."""

import importlib
import re
import sys

import pytest

from benchmarks import error_sizes
from benchmarks.__main__ import SECTIONS
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sweep.SweepWarning")]

TINY = {
    "answer_errors": "--countries 1",
    "campaigns": "--countries 1 --samples 2",
    "caution": "--countries 2",
    "choices": "--countries 1 --samples 2",
    "error_sizes": "--countries 1",
    "forecasts": "outbreaks plans --countries 1",
    "hidden_weeks": "europe --turns 1",
    "interval_ends": "--seeds 2",
    "intervals": "--countries 1 --regions 10 --habits",
    "last_days": "",
    "outbreaks": "--countries 1 --samples 2",
    "outside": "--countries 1 --samples 2",
    "questions": "--countries 1 --habits",
    "recovery": "--countries 1 --world wary",
    "estimator": "--data demo --points 1",
    "sharp_waves": "--countries 1",
    "surveys": "--countries 1 --samples 2",
    "vaccines": "--countries 2 --samples 2",
}
# What each must report, and those that may leave a figure open, such as one that needs perf.
MEASURES = {
    **dict.fromkeys(["caution", "intervals", "outbreaks", "outside", "surveys"], "covered"),
    **dict.fromkeys(["sharp_waves", "vaccines", "recovery", "campaigns", "forecasts"], "covered"),
    **dict.fromkeys(["answer_errors", "error_sizes"], "width loss"),
    **dict.fromkeys(["cells", "sobol", "throughput", "growth"], "worker's peak MB"),
    **dict.fromkeys(["choosing", "first", "report"], "times as long"),
    **dict.fromkeys(["ensemble", "few", "kernels"], "units a day"),
    **dict.fromkeys(["duration", "outcomes", "reading"], "ratio"),
    "choices": "claimed right",
    "counties": "Peak memory",
    **dict.fromkeys(["designs", "estimator"], "times quicker"),
    "hidden_weeks": "median error",
    "install": "times a later one",
    "interval_ends": "median max",
    "last_days": "false alarms",
    "linear": "time of each",
    "questions": "moved",
    "scaling": "fit with bands",
    "scheduler": "ms a task",
    "startup": "sweep --help",
    "store": "of the raw size",
    "waits": "a back-test",
}
WITH_GAPS = {("__main__", "ensemble"), *((m, m) for m in ("error_sizes", "outbreaks", "questions"))}
COMMANDS = [*TINY.items(), *(("__main__", f"{section} --tiny") for section in SECTIONS)]


def test_no_benchmark_is_left_out():
    files = (ROOT / "benchmarks").glob("*.py")
    assert {f.stem for f in files if '"__main__"' in f.read_text()} == {
        *TINY,
        "__main__",
        "nuts",  # it needs an extra of its own
    }


@pytest.mark.parametrize(("module", "arguments"), COMMANDS)
def test_it_runs_and_prints_figures(module, arguments, data_dir, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [module, *arguments.split()])
    monkeypatch.setattr(error_sizes, "_LATTICE", {"shift": [0], "by_gap": [1], "shared": [0.1, 1]})
    importlib.import_module(f"benchmarks.{module}").main()
    name = arguments.split()[0] if module == "__main__" else module
    whole = capsys.readouterr().out
    assert MEASURES[name] in " ".join(whole.split())
    printed = whole.rpartition("\n# ")[2]  # the last part, without the line on the machine
    assert any(float(number) for number in re.findall(r"\d+\.?\d*", printed))
    if (module, name) not in WITH_GAPS:
        assert not re.search(r"(?i)\b(nan|inf)\b", printed), printed
