"""A fork draws half of the command's report."""

import os
import re
import subprocess
import sys

import pytest

import sweep
from sweep.output.meanwhile import meanwhile
from sweep.output.report import write_report

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def test_another_process_does_the_work():
    with meanwhile(os.getpid) as result:
        assert result() != os.getpid()


def test_the_work_is_done_here_if_the_fork_dies():
    here = os.getpid()
    with meanwhile(lambda: "done" if os.getpid() == here else os._exit(1)) as result:
        assert result() == "done"


def test_its_error_is_raised_here(capfd):
    with meanwhile(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
        result()
    assert not capfd.readouterr().err


def test_the_command_writes_the_report_of_one_process(both_store, tmp_path):
    command = [sys.executable, "-m", "sweep", "report", both_store, "--out", tmp_path / "two.html"]
    subprocess.run(command, check=True, capture_output=True)
    write_report(sweep.open(both_store), tmp_path / "one.html", [])
    one, two = (
        re.sub(r"(?s)<script.*?</script>", "", (tmp_path / name).read_text())
        for name in ("one.html", "two.html")
    )
    assert one.count("<figure>") > 8
    assert one == two
