"""The commands and their options."""

import gc
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import sweep
from core.errors import SweepError
from sweep.cli.exits import INTERRUPTED, UNFINISHED
from sweep.cli.options import (
    DATA_HELP,
    Cluster,
    Deaths,
    DeathsSettings,
    Select,
    Store,
    deaths_source,
    parse_pairs,
)

if TYPE_CHECKING:
    from sweep.engine.planning.plan import Plan

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(asked: bool) -> None:
    if asked:
        print(f"sird-sweep {sweep.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How many deaths would a policy have prevented, and how much do the assumptions matter?

    Start with: sweep run demo-covid --out demo.zarr
    """


def _print_plan(plan: "Plan", out: str | None, reuse: str | None, workers: int | None) -> None:
    from grids.preview import describe_changes
    from store.location import Location
    from sweep.engine.clusters.cluster import local_workers
    from sweep.engine.planning.duration import describe_duration
    from sweep.engine.runner import work_left

    local, refusal = workers or local_workers(plan), None
    places = [None if place is None else Location(place) for place in (out, reuse)]
    try:
        left, lines = work_left(plan, *places)
        time = describe_duration(plan.cube, local, left)
    except SweepError as error:  # the plan shows why a disk is too small
        refusal, lines, time = error, [], describe_duration(plan.cube, local)
    print(plan.describe(local, time), *describe_changes(plan.cube), *lines, sep="\n", flush=True)
    if refusal:
        raise refusal


@app.command()
def run(
    grid: Annotated[
        str,
        Argument(
            metavar="GRID",
            help="A grid file, or a preset such as demo-covid, assumptions or paper.",
        ),
    ],
    out: Annotated[
        str | None, Option(metavar="STORE", help="A new folder, a store to resume, or s3://...")
    ] = None,
    data: Annotated[
        str | None, Option("--data", metavar="DATA", help=f"{DATA_HELP} Default: the grid's.")
    ] = None,
    deaths: Deaths = None,
    deaths_setting: DeathsSettings = None,
    cluster: Cluster = None,
    reuse: Annotated[
        str | None, Option(metavar="STORE", help="Copy matching cells from an older store.")
    ] = None,
    dry_run: Annotated[
        bool,
        Option("--dry-run", help="Only show the scenarios, cells, fits, disk, memory and time."),
    ] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local workers. Default: one for each core.")
    ] = None,
) -> None:
    """Run a sweep, or finish one that stopped or has failed cells."""
    if out is None and not dry_run:
        raise SweepError("Say where to store the results, as in --out results.zarr.")
    from sweep.engine.clusters.template import may_need_workers, template_for_workers

    starts_workers = not (dry_run or cluster) and may_need_workers(grid)
    with template_for_workers() if starts_workers else nullcontext():
        from sweep.cli import printing
        from sweep.engine.planning.prepare import prepare
        from sweep.engine.runner import check_workers, execute

        check_workers(workers, cluster)
        plan = prepare(grid, data, deaths_source(deaths, deaths_setting), out, reuse)
        if dry_run or out is None:
            _print_plan(plan, out, reuse, workers)
            return
        try:
            summary = execute(plan, out, cluster=cluster, reuse=reuse, workers=workers)
        except KeyboardInterrupt:
            message = "Interrupted. Finished cells are kept: run the same command to go on."
            typer.echo(message, err=True)
            raise typer.Exit(INTERRUPTED) from None
    printing.print_work(summary)
    if not printing.print_store(out):
        raise typer.Exit(UNFINISHED)


@app.command()
def status(store: Store) -> None:
    """Show a store's progress, results and failures."""
    from sweep.cli import printing

    printing.print_store(store)


@app.command()
def report(
    store: Store, out: Annotated[str, Option(metavar="FILE.html", help="The file to write.")]
) -> None:
    """Write a self-contained HTML report."""
    gc.disable()  # the plots are kept until the end, so a search for garbage would find little
    from store.location import Location
    from store.results import Results

    results = Results(Location(store))
    errors = [message for _, message in results.cell_errors()]
    import dask

    from sweep.engine.clusters.template import forks_help
    from sweep.output.report import write_report

    notices = list(filter(None, [results.age_note()]))
    folder, say = results.location.folder, partial(typer.echo, err=True)
    forks = bool(folder and folder.is_dir() and forks_help())  # no open file or socket is shared
    with dask.config.set(scheduler=dask.get):  # for small slices, threads only cost time
        write_report(sweep.open(store), out, errors, notices, say, forks=forks)
    print(f"Wrote {out}")


@app.command()
def explore(
    store: Store,
    port: Annotated[
        int, Option(min=0, max=65535, help="Default: any free one.", show_default=False)
    ] = 0,
    browser: Annotated[bool, Option(help="Open a browser tab.")] = True,
) -> None:
    """Explore a store in the browser, also while it fills."""
    sweep.open(store)  # to refuse what is none before serving it
    from sweep.output.explorer import serve

    serve(store, port, show=browser)


@app.command()
def export(
    store: Store,
    out: Annotated[str, Option(metavar="FILE", help="A .csv, .parquet or .nc file.")],
    var: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A variable; repeat for more. Default: the summaries."),
    ] = None,
    select: Select = None,
    table: Annotated[
        bool, Option("--table", help="Write a row for each choice, as .csv, .md or .tex.")
    ] = False,
    sensitivity: Annotated[
        bool, Option("--sensitivity", help="Write a column for each listed assumption, likewise.")
    ] = False,
    by: Annotated[
        str | None, Option(metavar="region", help="With --table: add a row for each region.")
    ] = None,
    cost: Annotated[
        list[str] | None,
        Option(metavar="NAME=PRICE", help="With --table: a price, such as dose=25."),
    ] = None,
    hub: Annotated[
        str | None, Option(metavar="TARGET", help="Write a forecast hub's file for this target.")
    ] = None,
    samples: Annotated[bool, Option("--samples", help="With --hub: add 100 trajectories.")] = False,
    peak: Annotated[bool, Option("--peak", help="With --hub: add the season's peak.")] = False,
) -> None:
    """Write a selection as tidy CSV, Parquet or NetCDF, a paper's table, or a hub's file."""
    if (hub is not None and (var or table or sensitivity)) or ((samples or peak) and hub is None):
        raise SweepError("--hub goes only with --samples, --peak and --select, and they with it.")
    if (var and table) or ((by or cost) and not table):
        raise SweepError("--by and --cost go with --table, and --var without it. Remove one.")
    if sensitivity and (var or table):
        raise SweepError("--sensitivity is a table of its own. Remove --table and --var.")
    from sweep.output import export as exporting

    ds = sweep.open(store)
    labels = {
        axis: exporting.parse_labels(ds, axis, text)
        for axis, text in parse_pairs("--select", select).items()
    }
    if hub is not None:
        from sweep.analysis.view.selection import view
        from sweep.output.hub import write_hub_table

        write_hub_table(view(ds, labels), hub, out, [*labels], samples=samples, peak=peak)
    elif table or sensitivity:
        from grids.labels import parse_number
        from store.naming import outcome_of
        from sweep.analysis.view.selection import view
        from sweep.output.paper_table import write_sensitivity_table, write_table

        if table:
            with outcome_of(ds.attrs).naming():
                prices = {k: parse_number(v) for k, v in parse_pairs("--cost", cost).items()}
                write_table(view(ds, labels), out, by, prices or None)
        else:
            write_sensitivity_table(ds.sweep.sensitivity_table(**labels), out, outcome_of(ds.attrs))
    else:
        exporting.export(ds, out, var or [], labels)
    print(f"Wrote {out}")


@app.command()
def plot(
    store: Store,
    kind: Annotated[
        str, Argument(metavar="KIND", help="A plot of ds.sweep, such as surface, timing or bars.")
    ],
    out: Annotated[str, Option(metavar="FILE", help="A .png, .svg or .pdf file.")],
    select: Select = None,
    setting: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="An argument of the plot, such as x=gamma."),
    ] = None,
) -> None:
    """Write a plot as PNG, SVG or PDF."""
    from sweep.cli.plotting import write_plot

    write_plot(
        sweep.open(store), kind, parse_pairs("--select", select), parse_pairs("--set", setting), out
    )
    print(f"Wrote {out}")


@app.command()
def estimate(
    data: Annotated[str, Option("--data", metavar="DATA", help=DATA_HELP)],
    deaths: Deaths = None,
    deaths_setting: DeathsSettings = None,
    free: Annotated[
        str | None,
        Option(metavar="NAMES", help="Default: those of beta,sigma,rho that the method estimates."),
    ] = None,
    fix: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Hold a parameter, such as gamma=0.1.")
    ] = None,
    start: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Start the search here.")
    ] = None,
    max_evaluations: Annotated[int, Option(help="The most likelihoods to evaluate.")] = 600,
    method: Annotated[
        str | None, Option(metavar="NAME", help="kalman or ensemble. Default: as in a grid.")
    ] = None,
) -> None:
    """Estimate the transmission process from the deaths."""
    from core.methods import METHODS
    from grids.parameters import check_parameters
    from grids.reading.settings import within
    from sweep.cli import printing

    fixed = parse_pairs("--fix", fix)
    with within("--fix"):
        check_parameters(fixed)
    if "method" in fixed:
        raise SweepError("Choose the method with --method, not with --fix.")
    inputs = sweep.load_data(data, deaths_source(deaths, deaths_setting))
    options: dict[str, Any] = {
        "start": parse_pairs("--start", start),
        "max_evaluations": max_evaluations,
    }
    if free is not None:
        options["free"] = free.replace(",", " ").split()
    options.update(fixed if method is None else fixed | {"method": method})
    found = sweep.estimate(inputs, **options)
    names = options.get("free") or METHODS[found.parameters.method].estimable[:3]
    printing.print_estimate(inputs, found, [name for name in names if name not in fixed])


@app.command()
def reproduce(
    out: Annotated[
        str, Option(metavar="FOLDER", help="For the stores and the comparison.")
    ] = "reproduction",
    cluster: Cluster = None,
) -> None:
    """Reproduce every figure of the paper, and compare."""
    from sweep.cli import printing
    from sweep.paper.our_values import as_text

    table = sweep.reproduce(out, cluster=cluster)
    printing.print_table(as_text(table))
    print(f"\nWrote the stores, comparison.csv and comparison.md to {out}")
    if table.status.isin(["pending", "failed"]).any():
        raise typer.Exit(UNFINISHED)


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")],
    deaths: Annotated[
        Path | None,
        Option("--deaths", "--reports", metavar="FILE", help="Your counts, as published."),
    ] = None,
    outcome: Annotated[
        str | None, Option(metavar="PLURAL", help="What they count, such as admissions or cases.")
    ] = None,
    policies: Annotated[Path | None, Option(metavar="FILE", help="Your table of policies.")] = None,
    population: Annotated[
        Path | None, Option(metavar="FILE", help="Not needed if the deaths have a column for it.")
    ] = None,
    vaccinations: Annotated[
        Path | None, Option(metavar="FILE", help="The people who have had a first dose.")
    ] = None,
    ages: Annotated[
        Path | None, Option(metavar="FILE", help="Each age's people and risk, for doses by age.")
    ] = None,
) -> None:
    """Write a data set file and a grid: for your files, or else with example tables."""
    from sweep.inputs.datasets import example, scaffold

    if deaths is not None:
        undecided = scaffold.write_study(
            folder, deaths, policies, population, vaccinations, ages, outcome
        )
        print(f"Wrote data.yaml and grid.yaml to {folder}. The comments say what was guessed.")
        print(f"Still to decide in data.yaml: {undecided}\nThen:" if undecided else "Next:")
    elif policies or population or vaccinations or ages or outcome:
        raise SweepError(
            "--outcome, --ages, --vaccinations, --policies and --population go with --deaths or "
            "--reports. Add that file."
        )
    else:
        print(f"Wrote {', '.join(example.write_example(folder))} to {folder}, all simulated. Next:")
    print(f"  sweep check {folder / 'data.yaml'} --out {folder / 'check.html'}")
    print(f"  sweep run {folder / 'grid.yaml'} --out {folder / 'results.zarr'}")


@app.command()
def check(
    data: Annotated[str, Argument(metavar="DATA", help=DATA_HELP)],
    deaths: Deaths = None,
    deaths_setting: DeathsSettings = None,
    out: Annotated[str | None, Option(metavar="FILE.html", help="Also draw what was read.")] = None,
) -> None:
    """Show what is read from a data set, and every repair."""
    from sweep.cli import printing

    inputs = sweep.load_data(data, deaths_source(deaths, deaths_setting))
    printing.print_inputs(inputs)
    if out is not None:
        from sweep.output.check import write_check

        write_check(inputs, out)
        print(f"Wrote {out}")
