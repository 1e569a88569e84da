"""Writes the example files. Every number, name and event in them is simulated."""

import csv
from pathlib import Path

import numpy as np

EXPOSURES = {"Banks": 1.5, "Energy": 1.2, "Technology": 1.1, "Retail": 0.8, "Utilities": 0.5}
SERIES_PER_SECTOR = 8
EVENTS = {  # category: the text for a fall, and for a rise
    "Monetary policy": ("Surprise rate rise", "Surprise rate cut"),
    "Economic data": ("Weak jobs report", "Strong growth figures"),
    "Credit": ("A large lender defaults", "Bank rescue agreed"),
    "Geopolitics": ("Trade talks collapse", "Trade deal signed"),
}


def write(name, header, rows):
    with Path(__file__).with_name(name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


rng = np.random.default_rng(7)
days = np.busday_offset("2021-12-31", np.arange(501)).astype(str)
sectors = {f"{sector[:4].upper()}{i + 1}": sector for sector in EXPOSURES for i in range(SERIES_PER_SECTOR)}
loadings = np.array([EXPOSURES[sector] for sector in sectors.values()]) * rng.normal(1, 0.15, len(sectors))

market = rng.normal(0, 0.002, 500)
turbulence = 1 + 12 * np.exp(-(((np.arange(500) - 190) / 25) ** 2))
shocks = np.sort(rng.choice(500, 30, replace=False, p=turbulence / turbulence.sum()))
market[shocks] = rng.choice([-1, 1], 30, p=[0.6, 0.4]) * (0.015 + rng.exponential(0.014, 30))
returns = np.outer(market, loadings) + rng.normal(0.0004, 0.011, (500, len(sectors)))
prices = rng.uniform(40, 200, len(sectors)) * np.vstack([np.ones(len(sectors)), 1 + returns]).cumprod(0)

write("returns.csv", ["date", *sectors], np.column_stack([days[1:], np.char.mod("%.4f", returns)]))
write("prices.csv", ["date", *sectors], np.column_stack([days, np.char.mod("%.2f", prices)]))
write("sectors.csv", ["series", "group"], sectors.items())
explained = np.sort(rng.choice(shocks, 26, replace=False))
categories = rng.choice(list(EVENTS), 26, p=[0.4, 0.3, 0.2, 0.1])
events = [
    (days[t + 1], category, EVENTS[category][int(market[t] > 0)])
    for t, category in zip(explained, categories, strict=True)
]
write("events.csv", ["date", "category", "text"], events)
