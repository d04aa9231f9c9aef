"""What a run shows while it works. It all goes to standard error."""

import time
from collections.abc import Iterable

from rich import progress
from rich.console import Console

from sweep.engine.job import Report

_LOG_SECONDS = 30


class Display:
    """A progress bar on a terminal, an occasional line in a log, or nothing."""

    def __init__(self, visible: bool) -> None:
        self.console = Console(
            stderr=True, quiet=not visible, markup=False, highlight=False, emoji=False
        )

    def say(self, text: object) -> None:
        self.console.print(str(text), soft_wrap=True)

    def follow(self, label: str, reports: Iterable[Report], left: int, total: int) -> Report:
        """Show reports as they arrive, and return their sum."""
        bar = progress.Progress(
            progress.TextColumn(label),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("remaining"),
            progress.TimeRemainingColumn(),
            console=self.console,
            refresh_per_second=2,
            speed_estimate_period=600,
            disable=self.console.quiet,
        )
        tally, logged = Report(), time.monotonic()
        with bar:
            task = bar.add_task(label, total=total, completed=total - left)
            bar.advance(task, 0)
            for report in reports:
                tally = tally.plus(report)
                bar.advance(task, report.size)
                if not self.console.is_terminal and time.monotonic() > logged + _LOG_SECONDS:
                    self.console.print(bar.get_renderable())
                    logged = time.monotonic()
        return tally
