"""Writes storms.csv and storm_events.csv: returns with two volatile spells, and shocks of several kinds.

Every number, name and event in them is simulated. The series are those of sectors.csv.
"""

import csv
from pathlib import Path

import numpy as np

N_DAYS = 1250
SHOCKS = {  # day: what happened, and each sector's move in percent
    130: ("Oil cartel breaks up", {"Energy": -6}),
    205: ("Surprise rate rise", {"Banks": 3.5, "Utilities": -4}),
    290: ("Trade talks collapse", {"all": -4.5}),
    610: ("Chip export ban", {"Technology": -6}),
    700: ("Supply cut agreed", {"Energy": 6}),
    795: ("Election upset", {"Banks": 4.5, "Utilities": -3.5}),
    1075: ("Weak holiday sales", {"Retail": -5.5}),
    1150: ("A large lender defaults", {"Banks": -6}),
    1225: ("Peace deal signed", {"all": 4.5}),
}
HERE = Path(__file__).parent

with (HERE / "sectors.csv").open() as file:
    names, sectors = np.array(list(csv.reader(file))[1:]).T
members = np.unique(sectors)[:, None] == sectors

rng = np.random.default_rng(11)
days, time = np.busday_offset("2020-01-02", np.arange(N_DAYS)).astype(str), np.arange(N_DAYS)
storm = 1 + 4 * np.exp(-(((time - 430) / 55) ** 2)) + 2.5 * np.exp(-(((time - 930) / 45) ** 2))
market = np.outer(rng.normal(0, 0.7, N_DAYS) * storm, rng.normal(1, 0.15, len(names)))
ordinary = rng.normal(0, 0.6, (N_DAYS, len(members))) @ members + rng.normal(0, 0.8, market.shape)
percent = 0.03 + market + ordinary * np.sqrt(storm)[:, None]
for day, (_, moves) in SHOCKS.items():
    for sector, move in moves.items():
        percent[day] += move * ((sectors == sector) | (sector == "all")) * rng.normal(1, 0.15, len(names))
percent[660, 20] -= 35  # one firm's bad news, which is no shock to the system

tables = {
    "storms.csv": [["date", *names], *np.column_stack([days, np.char.mod("%.4f", percent / 100)])],
    "storm_events.csv": [["date", "text"], *((days[day], text) for day, (text, _) in SHOCKS.items())],
}
for name, rows in tables.items():
    with (HERE / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
