"""Writes riders.csv: daily entries at eight stations, with a week, a year, holidays and four planted shocks.

Every number, name and event in it is simulated.
"""

import csv
from pathlib import Path

import numpy as np

STATIONS = {  # name: riders on a working day, and the share of them on a Sunday
    "Central": (18000, 0.3),
    "Exchange": (9000, 0.2),
    "Harbor": (5200, 0.7),
    "Airport": (7500, 0.9),
    "College": (4300, 0.4),
    "Market": (6100, 0.6),
    "Hillside": (2400, 0.5),
    "Riverside": (3100, 0.5),
}
HOLIDAYS = "01-01", "07-04", "12-25"
SHOCKS = {  # day: what is left of the riders, and at which stations
    "2022-02-02": (0.25, list(STATIONS)),  # a blizzard
    "2022-10-15": (1.5, list(STATIONS)),  # a parade
    "2023-05-17": (0.5, ["Harbor", "Market", "Riverside"]),  # a line is closed
    "2024-09-10": (0.7, list(STATIONS)),  # a strike
}

rng = np.random.default_rng(3)
days = np.arange("2019-12-01", "2025-01-01", dtype="M8[D]")
labels, time = days.astype(str), np.arange(len(days))[:, None]
working, sunday = np.array(list(STATIONS.values())).T
is_off = np.is_busday(days, weekmask="Sun") | np.isin([label[5:] for label in labels], HOLIDAYS)
is_saturday = np.is_busday(days, weekmask="Sat")
week = np.select([is_off[:, None], is_saturday[:, None]], [sunday, sunday**0.6], 1)
year = 1 - 0.08 * np.cos(2 * np.pi * time / 365.25)
noise = rng.normal(0, 0.02, (len(days), 1)) + rng.normal(0, 0.03, week.shape)
riders = working * week * year * np.exp(0.04 * time / 365 + noise)
for day, (share, stations) in SHOCKS.items():
    riders[np.ix_(labels == day, np.isin(list(STATIONS), stations))] *= share

with (Path(__file__).parent / "riders.csv").open("w", newline="") as file:
    rows = np.column_stack([labels, riders.round().astype(int)])
    csv.writer(file, lineterminator="\n").writerows([["date", *STATIONS], *rows])
