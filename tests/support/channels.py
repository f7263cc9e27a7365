"""Campaigns whose noise is summed over slices of the channel, written as files with a manifest.

No closed form of the package is used: the channel is cut in equal steps of its own voltage, each
slice's charge is solved for, and currents and noise are plain sums.

    files = CampaignFiles(tmp_path, seed=1)
    channel = Channel("p1", polarity="p", omega=1.0)
    files.add_device(channel, gates=np.linspace(0.3, 1.6, 12), drain=0.05)
    fetnoise.import_files(files.write_manifest(), tmp_path / "store.h5")

Voltages are given as for an n-channel device, so a reverse body bias is negative. The files of a
p-channel device get the opposite signs.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import constants

SLICES = 600
TUNNELLING_CM = 1e-8


@dataclass(frozen=True)
class Channel:
    """A long transistor. `traps` is in 1/(eV·cm³), `access` is f·S_R in Ω², `theta` in 1/V."""

    name: str = "m1"
    polarity: str = "n"
    width_um: float = 10.0
    length_um: float = 2.0
    oxide_nm: float = 5.0
    kelvin: float = 300.0
    n: float = 1.35
    threshold_v: float = 0.5
    body_effect: float = 0.2
    mobility: float = 0.025
    theta: float = 0.0
    traps: float = 1e17
    omega: float = 0.0
    access: float = 0.0
    hooge_alpha: float = 0.0
    exponent: float = 1.0
    # The frequency at which the flicker levels hold, which matters unless the exponent is 1.
    level_hz: float = 10.0

    @property
    def phi_t(self):
        return constants.k * self.kelvin / constants.e

    @property
    def capacitance(self):
        return 3.9 * constants.epsilon_0 / (self.oxide_nm * 1e-9)

    @property
    def area_um2(self):
        return self.width_um * self.length_um

    @property
    def beta(self):
        return self.mobility * self.capacitance * self.width_um / self.length_um

    @property
    def specific_current(self):
        return 2 * self.n * self.beta * self.phi_t**2

    @property
    def flat_band_v2um2(self):
        """W·L·f·S_Vfb: each active trap moves the flat-band voltage by e/(C'ox·W·L)."""
        active_per_m2 = self.traps * self.phi_t * TUNNELLING_CM * 1e4
        return active_per_m2 * (constants.e / self.capacitance) ** 2 * 1e12

    def charge(self, gate, voltage, body=0.0):
        """Q_i/C'ox in V where the channel is at `voltage`, by Newton's method on its logarithm."""
        pinch_off = (gate - self.threshold_v + self.body_effect * body) / self.n
        drive = (pinch_off - np.asarray(voltage, float)) / self.phi_t
        log = np.where(drive > 2, np.log(np.maximum(drive, 2) / 2), np.minimum(drive, 0))
        for _ in range(8):
            log = log - (2 * np.exp(log) + log - drive) / (2 * np.exp(log) + 1)
        return 2 * self.n * self.phi_t * np.exp(log)

    def saturation_voltage(self, gate, body=0.0):
        return float(self.charge(gate, 0.0, body)) / self.n + 4 * self.phi_t

    def slices(self, gate, drain, body=0.0):
        """Each slice's charge in V and its share of the length, and the current in A."""
        # Further on, the channel is empty, and its slices have no length.
        end = min(drain, self.saturation_voltage(gate, body) + 14 * self.phi_t)
        charge = self.charge(gate, end * (np.arange(SLICES) + 0.5) / SLICES, body)
        conductance = self.beta * charge / (1 + self.theta * charge)
        return charge, conductance / conductance.sum(), end * conductance.mean()

    def current(self, gate, drain, body=0.0):
        return self.slices(gate, drain, body)[2]

    def transconductance(self, gate, drain, body=0.0):
        below, above = (self.current(gate + step, drain, body) for step in (-1e-4, 1e-4))
        return (above - below) / 2e-4

    def flicker(self, gate, drain, body=0.0):
        """f·S_Id in A², from traps, from Hooge's law up to saturation, and from the access."""
        charge, length, current = self.slices(gate, drain, body)
        # A trapped charge takes carriers away, which also gives some mobility back.
        screened = charge + self.n * self.phi_t
        response = 1 / (screened * (1 + self.theta * charge)) + self.omega
        relative = self.flat_band_v2um2 / self.area_um2 * (length @ response**2)
        if self.hooge_alpha:
            capped = min(drain, self.saturation_voltage(gate, body))
            charge, length, _ = self.slices(gate, capped, body)
            carriers = charge * self.capacitance * self.area_um2 * 1e-12 / constants.e
            relative += self.hooge_alpha * (length @ (1 / carriers))
        if self.access:
            slope = (self.current(gate, drain * 1.001, body) - current) / (0.001 * drain)
            relative += self.access * slope**2
        return relative * current**2

    def white(self, gate, drain, body=0.0):
        """S_Id in A²/Hz: 4kT times the mean conductance of the slices."""
        charge, length, _ = self.slices(gate, drain, body)
        conductance = self.beta * charge / (1 + self.theta * charge)
        return 4 * constants.k * self.kelvin * (length @ conductance)

    def density(self, frequency, gate, drain, body=0.0):
        shape = (self.level_hz / frequency) ** self.exponent / self.level_hz
        return self.flicker(gate, drain, body) * shape + self.white(gate, drain, body)


class CampaignFiles:
    """Further keywords of each method become columns of the manifest; None leaves one blank."""

    def __init__(self, folder, seed=0):
        self.folder, self.rng, self.rows = Path(folder), np.random.default_rng(seed), []
        self.folder.mkdir(parents=True, exist_ok=True)

    def add_sweep(self, channel, drain, body=0.0, gates=None, **columns):
        gates = np.linspace(0, 2, 201) if gates is None else gates
        current = np.array([channel.current(gate, drain, body) for gate in gates])
        current += self.rng.normal(0, np.hypot(1e-4 * current, 1e-13))
        table = {"Vg (V)": _sign(channel) * gates, "Id (A)": _sign(channel) * current}
        self._add(channel, table, drain, body, columns)

    def add_spectrum(
        self, channel, gate, drain, body=0.0, *, frequency=None, averages=100, extra=0.0, **columns
    ):
        """The manifest states gate voltage and current. `extra` is more noise, in A²/Hz."""
        frequency = np.geomspace(1, 1e6, 180) if frequency is None else frequency
        density = channel.density(frequency, gate, drain, body) + extra
        density *= self.rng.chisquare(2 * averages, len(frequency)) / (2 * averages)
        stated = {
            "averages": averages,
            "gate_voltage_v": _sign(channel) * gate,
            "drain_current_a": _sign(channel) * channel.current(gate, drain, body),
        }
        table = {"Frequency (Hz)": frequency, "Sid (A^2/Hz)": density}
        self._add(channel, table, drain, body, stated | columns)

    def add_device(self, channel, gates, drain, body=0.0, **columns):
        """A sweep, and a spectrum at each gate voltage."""
        self.add_sweep(channel, drain, body, **columns)
        for gate in gates:
            self.add_spectrum(channel, gate, drain, body, **columns)

    def write_manifest(self):
        pd.DataFrame(self.rows).to_csv(self.folder / "manifest.csv", index=False)
        return self.folder / "manifest.csv"

    def _add(self, channel, table, drain, body, columns):
        file = f"{channel.name}_{len(self.rows)}.csv"
        pd.DataFrame(table).to_csv(self.folder / file, index=False, float_format="%.7g")
        described = {
            "file": file,
            "device": channel.name,
            "polarity": channel.polarity,
            "width_um": channel.width_um,
            "length_um": channel.length_um,
            "oxide_thickness_nm": channel.oxide_nm,
            "temperature_k": channel.kelvin,
            "drain_voltage_v": _sign(channel) * drain,
            "body_voltage_v": _sign(channel) * body + 0.0,
        }
        self.rows.append(described | columns)


def _sign(channel):
    return 1 if channel.polarity == "n" else -1
