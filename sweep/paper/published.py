"""The numbers printed in Renne, Roussellet and Schwenkler's tables and text."""

EARLY_TRAVEL, EARLY_MASK = "strict_travel_from_02-12", "strict_mask_from_03-19"

# Excess deaths, then with the deviating policies half and twice as effective.
MAIN_TABLE = {
    "strict_all": (-180_595, -137_288, -215_046),
    "strict_stay": (-129_202, -77_566, -181_352),
    "strict_mask": (-141_048, -116_362, -167_026),
    "strict_travel": (-8_149, -4_121, -8_773),
    "loose_all": (1_044_270, 458_475, 1_521_927),
    "loose_stay": (615_569, 229_183, 1_429_593),
    "loose_mask": (922_910, 264_408, 1_342_444),
    "loose_travel": (3_346, 1_511, 3_596),
    EARLY_TRAVEL: (-9_487, -4_788, -10_186),
}
# The paper's θ, then half and twice as effective.
THETAS = {"mask": (0.58, 0.79, 0.29), "stay": (0.64, 0.82, 0.32), "travel": (0.1, 0.55, 0.05)}

# By title: the axis and its value, and excess deaths in the order of the main table.
APPENDIX_TABLES = {
    "10 days": (
        "resolve_days",
        10,
        (-190_481, -137_919, -156_990, -8_456, 1_024_136, 662_202, 991_286, 3_647, -9_610),
    ),
    "20 days": (
        "resolve_days",
        20,
        (-165_664, -119_630, -114_864, -8_136, 1_096_115, 648_965, 717_271, 2_943, -5_610),
    ),
    "0.4% fatality": (
        "fatality_rate",
        0.004,
        (-171_375, -116_363, -136_004, -8_450, 660_986, 424_480, 594_679, 2_791, -5_057),
    ),
    "1% fatality": (
        "fatality_rate",
        0.01,
        (-185_874, -138_178, -140_718, -8_936, 1_803_895, 910_766, 1_530_444, 3_788, -8_033),
    ),
}
EARLY_MASK_AT_10_DAYS = -235_479
MASK_TIMING = {"2020-03-19": -236_551, "2020-04-17": -141_048}

# A state that deviates alone: its own excess deaths, and those as a percentage of its toll.
OWN_MANDATES = {
    ("loose_all", "CA"): (142_596, None),
    ("strict_all", "FL"): (-18_165, -96),
    ("strict_all", "TX"): (-20_385, -95),
    ("strict_mask", "AK"): (-110, -80),
    ("strict_mask", "AZ"): (-5_827, -87),
    ("strict_mask", "CA"): (-13_078, -68),
    ("strict_mask", "FL"): (-16_373, -87),
    ("strict_mask", "GA"): (-7_616, -78),
    ("strict_mask", "ID"): (-809, -86),
    ("strict_mask", "MO"): (-3_096, -78),
    ("strict_mask", "NE"): (-834, -81),
    ("strict_mask", "OK"): (-1_368, -78),
    ("strict_mask", "SC"): (-3_862, -88),
    ("strict_mask", "SD"): (-872, -91),
    ("strict_mask", "TN"): (-4_108, -88),
    ("strict_mask", "TX"): (None, -80),
    ("strict_mask", "WY"): (-191, -76),
    ("strict_travel", "WY"): (None, -56),
}
# The same for states under a federal mandate.
FEDERAL_MANDATES = {
    ("strict_all", "NY"): (None, -20),
    ("strict_travel", "SC"): (None, 4),
    ("strict_all", "AR AZ FL IA ND NE SC SD TN TX UT WY"): (-63_000, -95),
}
SC_LEAVING, SC_ARRIVING, WY_NET_INFLOW = 96_242, 83_572, 8_750
CUMULATIVE_INFECTIONS = 48_000_000
PEAK_R_EFF = {"NJ": 8, "NY": 8, "WA": 8}  # "more than"
