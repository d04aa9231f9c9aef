"""Draw the manual's pictures and print its findings: python docs/pictures.py FOLDER

FOLDER receives the stores, unless it has them already.
"""

import sys
from pathlib import Path

import xarray as xr

import sweep

US = {"data": "us-2020", "paths": False}
ENSEMBLE = {"method": "ensemble"}
GRIDS = {
    "week-earlier": "week-earlier",
    "masks": US
    | {
        "fixed": ENSEMBLE | {"scenario": "strict_mask"},
        "axes": {
            "theta_mask": [0.29, 0.58, 0.79],
            "fatality_rate": [0.004, 0.006, 0.01],
            "mask_start": ["2020-03-19", "2020-03-26", "2020-04-02", "2020-04-09", "2020-04-17"],
        },
    },
    "states": US | {"fixed": ENSEMBLE | {"scenario": "strict_mask"}, "axes": {"scope": "states"}},
    "theta": US
    | {
        "uncertainty": False,
        "fixed": ENSEMBLE | {"scenario": "observed"},
        "axes": {
            "death_lag": [0, 9],
            "theta_stay": [0.5, 0.64, 0.8, 1],
            "theta_mask": [0.4, 0.58, 0.8, 0.9, 1],
        },
    },
}


def print_findings(stores: dict[str, xr.Dataset]) -> None:
    week = stores["week-earlier"].sel(mask_shift=-7, stay_shift=-7, travel_shift=-7)
    spring = ("2020-02-12", "2020-05-03")
    toll = week.baseline_deaths.sel(time=slice(*spring)).sum(["time", "region"])
    print(week.sweep.interval(over=[]).text.to_series().to_string(), "\n")
    print((week.sweep.excess(between=spring) / toll).to_series().round(3), "\n")
    print(week["flags"].to_series(), "\n")
    masks = stores["masks"]
    print(masks.sweep.interval().text.to_series().to_string(), "\n")
    print(masks.sweep.variance_shares().total.to_series().round(2), "\n")
    loglik = stores["theta"].loglik
    print((loglik - loglik.max()).to_series().unstack().round(1))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    stores = {
        name: sweep.run(grid, Path(sys.argv[1], f"{name}.zarr")) for name, grid in GRIDS.items()
    }
    print_findings(stores)
    pictures = {
        "timing": stores["masks"].sweep.timing(),
        "states": stores["states"].sweep.tile_map(own=True, relative=True),
        "theta": stores["theta"].sweep.surface("theta_mask", "theta_stay", "loglik", death_lag=0),
    }
    for name, plot in pictures.items():
        sweep.save(plot, Path(__file__).parent / f"{name}.png", dpi=130)
