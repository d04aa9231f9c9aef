"""Write the tutorial's two files into the current folder: python docs/tutorial_files.py

They hold a simulated epidemic, in the layouts of Our World in Data and of the Oxford tracker.
"""

import numpy as np
import pandas as pd

import sweep

data = sweep.load_data("demo-covid")
rows = pd.MultiIndex.from_product([data.regions, data.dates]).to_frame(False, ["name", "day"])
codes = rows.name.str[:3].str.upper()

deaths = {
    "iso_code": codes,
    "continent": "Europe",
    "location": rows.name,
    "date": rows.day,
    "total_deaths": data.reported.cumsum(axis=0).T.ravel(),
    "new_deaths": data.reported.T.ravel(),
    "population": np.repeat(data.country.population, len(data.dates)),
}
pd.DataFrame(deaths).to_csv("owid-covid-data.csv", index=False)

tracker = {
    "CountryName": rows.name,
    "CountryCode": codes,
    "RegionName": "",
    "RegionCode": "",
    "Jurisdiction": "NAT_TOTAL",
    "Date": rows.day.dt.strftime("%Y%m%d"),
    "C6M_Stay at home requirements": 2 * data.active("stay").T.ravel(),
    "C8EV_International travel controls": 3 * data.active("travel").T.ravel(),
    "H6M_Facial Coverings": 3 * data.active("mask").T.ravel(),
}
pd.DataFrame(tracker).to_csv("OxCGRT_compact_national_v1.csv", index=False)
