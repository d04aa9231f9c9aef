"""Print the performance figures: python -m benchmarks [SECTION ...] [--tiny]

It needs the us-2020 data and about 4 GB in the temporary folder.
"""

import argparse
import os
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks import designs, ensemble, kernels, reading, storage, sweeps, waits
from benchmarks.measure import Bench
from sweep.engine.planning.duration import unit_seconds

SECTIONS = {
    "waits": waits.everything,
    "kernels": kernels.on_the_united_states,
    "scaling": kernels.against_regions_and_days,
    "ensemble": ensemble.on_the_united_states,
    "few": ensemble.few_regions,
    "questions": ensemble.questions_and_vaccines,
    "outcomes": ensemble.outcomes_and_ages,
    "first": ensemble.first_answer,
    "linear": ensemble.against_regions_and_days,
    "counties": ensemble.every_county,
    "reading": reading.tracker,
    "throughput": sweeps.throughput,
    "cells": sweeps.many_cells,
    "designs": designs.against_full_fits,
    "sobol": sweeps.sobol,
    "scheduler": sweeps.scheduler_overhead,
    "startup": sweeps.start_up,
    "install": sweeps.first_run,
    "duration": sweeps.expected_durations,
    "report": sweeps.report,
    "choosing": sweeps.choosing,
    "growth": sweeps.growth,
    "store": storage.hypercube,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"{', '.join(SECTIONS)}; default: all")
    parser.add_argument("--tiny", action="store_true", help="only show that it all runs")
    given = parser.parse_args()
    names = given.sections or list(SECTIONS)
    if unknown := set(names) - SECTIONS.keys():
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    with threadpool_limits(1):
        blas = {f"{p['internal_api']} {p.get('architecture', '')}" for p in threadpool_info()}
        print(f"{os.cpu_count()} cores, {', '.join(blas)}, unit {unit_seconds() * 1e6:.0f} µs")
        for name in names:
            print(f"\n# {name}", flush=True)
            with tempfile.TemporaryDirectory() as folder:
                SECTIONS[name](Bench(Path(folder), given.tiny))


if __name__ == "__main__":
    main()
