"""Two habits of the command line that need no store."""

import subprocess
import sys

import xarray as xr

from sweep.output.export import parse_labels


def test_names_with_commas_can_be_selected_together():
    ds = xr.Dataset(coords={"region": ["Cook, Illinois", "Korea, South", "Chad"]})
    chosen = parse_labels(ds, "region", "Korea, South,Chad, Cook, Illinois")
    assert chosen == ["Korea, South", "Chad", "Cook, Illinois"]


def test_ctrl_c_while_the_libraries_load_prints_no_traceback():
    script = """
import signal, sys

def interrupt(event, arguments):
    if event == "import" and arguments[0] == "typer":
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
from sweep.cli import main
main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")
