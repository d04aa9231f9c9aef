"""Follow docs/tutorial.md block by block, and compare with the output that it shows."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow


def test_each_step_prints_what_the_page_shows(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text()
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    shells = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
    printed = ""
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", page):
        if language == "yaml":
            (tmp_path / block.split()[1]).write_text(block)
        elif language == "text":
            for part in re.split(r"\.\.\.|\n", block):
                assert " ".join(part.split()) in printed
        else:
            command = [*shells[language], block.replace("CLONE", str(ROOT))]
            done = subprocess.run(
                command, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True
            )
            assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stderr
            printed = " ".join(done.stdout.split())
    assert {"fit.png", "timing.pdf", "check.html"} <= {file.name for file in tmp_path.iterdir()}
