"""Draw the README's pictures and print its findings: python docs/pictures.py FOLDER

FOLDER receives the hypercube and states stores, unless it has them already. This needs
the dev extra, and Chromium on the PATH.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import holoviews as hv
import xarray as xr
from playwright.sync_api import sync_playwright

import sweep


def save_pictures(plots: dict[str, Any]) -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )
        for name, plot in plots.items():
            html, page = Path(scratch, f"{name}.html"), browser.new_page(device_scale_factor=1.5)
            hv.save(plot, html, resources="inline", toolbar=False)
            page.route("http*://**", lambda route: route.abort())
            page.goto(html.as_uri())
            page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
            page.locator(".bk-Figure").screenshot(path=Path(__file__).parent / f"{name}.png")


def print_findings(federal: xr.Dataset) -> None:
    prevented = -federal.excess_deaths.compute()
    by_start = prevented.to_series().groupby("mask_start").agg(["min", "median", "max"])
    print(by_start.round(), "\n")
    print(federal.sweep.variance_shares()[["first_order", "total"]].to_dataframe().round(3), "\n")
    earliest = prevented.isel(mask_start=0).to_series()
    print(earliest.groupby(["gamma", "delta"]).median().unstack().round(), "\n")
    print("Latest start that prevents 150,000 deaths, by number of parameter points:")
    print(federal.sweep.break_even(150_000).to_series().value_counts(dropna=False).sort_index())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    cube, states = (
        sweep.run(name, Path(sys.argv[1], f"{name}.zarr")) for name in ("hypercube", "states")
    )
    federal = cube.sel(scope="federal")
    print_findings(federal)
    save_pictures(
        {
            "timing": federal.sweep.timing(),
            "shares": federal.sweep.importance(),
            "states": states.sweep.tile_map(own=True, relative=True, scenario="strict_mask"),
        }
    )
