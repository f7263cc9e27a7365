"""Dies whose noise is that of single traps, drawn one by one. No 1/f law is assumed."""

import csv
import math

import numpy as np
from scipy.constants import Boltzmann, elementary_charge, epsilon_0

OXIDE_NM, GM = 4.0, 2e-4
BAND_HZ = (10.0, 1e5)
_CAPACITANCE = 3.9 * epsilon_0 / (OXIDE_NM * 1e-9)
_LOG_CORNERS = (-2, 8)


def draw_traps(rng, per_decade, area_um2, uneven=False):
    """One die's corners in Hz, and each trap's variance at the gate in V².

    With `uneven`, the steps are exponentially distributed, as in a channel with random dopants.
    """
    count = rng.poisson(per_decade * np.ptp(_LOG_CORNERS))
    steps = np.full(count, elementary_charge / (_CAPACITANCE * area_um2 * 1e-12))
    if uneven:
        steps *= rng.exponential(size=count)
    return 10 ** rng.uniform(*_LOG_CORNERS, count), steps**2 / 4


def total_nf(traps, area_um2):
    """From each Lorentzian's integral over the band."""
    corners, variances = traps
    low, high = BAND_HZ
    inside = (np.arctan(high / corners) - np.arctan(low / corners)) * 2 / math.pi
    return area_um2 * (variances @ inside) / math.log(high / low)


def population_nf(per_decade, area_um2, uneven=False):
    """The mean of `total_nf` over endless dies. An exponential's mean square is 2."""
    step = elementary_charge / (_CAPACITANCE * area_um2 * 1e-12)
    return area_um2 * step**2 / 4 * (2 if uneven else 1) * per_decade / math.log(10)


def gate_density(traps, frequency):
    corners, variances = traps
    return (2 / math.pi * corners / (corners**2 + frequency[:, None] ** 2)) @ variances


def write_lot(folder, rng, dies, per_decade, **columns):
    """Write a spectrum of each die of 0.5 by 0.2 µm. Returns the manifest and the dies' traps.

    `columns` of the manifest are values, or functions of the die's number.
    """
    frequency, rows, drawn = np.geomspace(*BAND_HZ, 160), [], []
    for die in range(dies):
        drawn.append(draw_traps(rng, per_decade, 0.1))
        density = GM**2 * gate_density(drawn[-1], frequency) + 3 * Boltzmann * 300 * GM
        table = np.c_[frequency, density * rng.gamma(200, 1 / 200, len(frequency))]
        heading = "Frequency (Hz),Sid (A^2/Hz)"
        np.savetxt(folder / f"die{die}.csv", table, delimiter=",", header=heading, comments="")
        row = {
            "file": f"die{die}.csv",
            "device": "T",
            "polarity": "n",
            "width_um": 0.5,
            "length_um": 0.2,
        }
        row |= {"temperature_k": 300, "oxide_thickness_nm": OXIDE_NM, "averages": 200}
        row |= {"drain_voltage_v": 0.9, "drain_current_a": 2e-5, "transconductance_s": GM}
        rows.append(row | {name: at(die) if callable(at) else at for name, at in columns.items()})
    with (folder / "manifest.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return folder / "manifest.csv", drawn
