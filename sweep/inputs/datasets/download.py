"""The source files of the US data sets: where they come from, and fetching them once."""

import os
from pathlib import Path

import pooch

from core.errors import SweepError

_AUTHORS = (
    "https://raw.githubusercontent.com/guillaume-roussellet/RRS_Covid_2020/"
    "53d4f9e7a7221a09d6146544a1722dbbbe00e2a1/Data_files/"
)
_TRACKING = (
    "https://raw.githubusercontent.com/gdeiss/covid-data/5a17c120592865b53d625543afea599a2669d641/"
)
_POLICIES, _TRAVEL = f"{_AUTHORS}Policies/", f"{_AUTHORS}TravelMatrices/"

# Each file's folder on the web, and its SHA-256.
FILES = {
    "all-states-history.csv": (
        _TRACKING,
        "394d4ea8ae98dea4e7e9932a5c66af590ba9b73acf3d45728719f162d19486d7",
    ),
    "mask.csv": (_POLICIES, "962abdd96e4790511b2ee0ef25f6efef2d833c5b4d847451765200c576eb1662"),
    "stayathome.csv": (
        _POLICIES,
        "8d0a7aa4c6f6bc1663da12c7d14c5d8580520c7d5e2bbc7fa2fce31d2e465fc8",
    ),
    "travelban.csv": (
        _POLICIES,
        "32b61dc8dca3f909c111af3d12096f6fe37e432599b26b1f174179df813b6d2b",
    ),
    "population2019.csv": (
        f"{_AUTHORS}Population/",
        "a9c04472a2e27396111a34886018e9848e375f4415b8fbf962cc865a3be162bd",
    ),
    "Commuting.csv": (_TRAVEL, "12ff1551a61d00846744a28fcac83033f6bb48db866e5ecf6623b70d2f0339e4"),
    "interstate_travel_taf.csv": (
        _TRAVEL,
        "a127c227264fc4305dcd595aa0da11a88d68698829616d68f0e691ce2f041040",
    ),
    "percentage_outofstate_travel.csv": (
        _TRAVEL,
        "a2964acbd8cf24665b793dce93ff1aff3bf21a6c5f9ade32b6cf4f8d50307d09",
    ),
}


def fetch_sources() -> tuple[Path, list[str]]:
    """Download the files that are not there yet.

    Returns their folder, and the names of those that differ from the published ones. Files
    that are there are never replaced.
    """
    root = os.environ.get("SWEEP_DATA_DIR") or pooch.os_cache("sird-sweep")
    folder = Path(root).expanduser().absolute() / "us-2020"
    for name in (missing := [name for name in FILES if not (folder / name).is_file()]):
        url, checksum = FILES[name][0] + name, FILES[name][1]
        try:
            pooch.retrieve(url, f"sha256:{checksum}", name, folder)
        except (OSError, ValueError) as error:
            cause = "its checksum is wrong" if "hash" in str(error) else type(error).__name__
            rest = missing[missing.index(name) :]
            raise SweepError(
                f"Could not download {name} ({cause}). Put these files into {folder}, or set "
                "SWEEP_DATA_DIR to a folder that holds them in us-2020/:\n"
                + "\n".join(FILES[name][0] + name for name in rest)
            ) from None
    return folder, [name for name in FILES if pooch.file_hash(str(folder / name)) != FILES[name][1]]
