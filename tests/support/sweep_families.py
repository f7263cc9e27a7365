"""Seeded families of gate sweeps, sound and faulty, each of either polarity and with any step."""

from dataclasses import dataclass, replace

import numpy as np

from fetnoise.data import Sweep

PHI_T = 0.025852


@dataclass(frozen=True)
class Drawn:
    gate: np.ndarray
    current: np.ndarray
    drain: float
    floor: float
    share: float
    sign: int
    seed: int

    @property
    def sweep(self):
        noise = np.random.default_rng(self.seed).standard_normal(self.gate.size)
        current = self.current + np.hypot(self.floor, self.share * self.current) * noise
        gate, current, drain = (self.sign * each for each in (self.gate, current, self.drain))
        return Sweep(gate, current, drain_voltage_v=drain, temperature_k=300.0)


def _drawn(rng, gate, current, drain, floor=None):
    floor = floor or 10 ** rng.uniform(-14, -11)
    share, sign = 10 ** rng.uniform(-4, -2.3), rng.choice([1, -1])
    return Drawn(gate, current, drain, floor, share, sign, rng.integers(2**32))


def _gates(rng, low, high):
    return np.linspace(low, high, rng.choice([37, 73, 181, 401]))


def channel(gate, drain, threshold, n, beta=2e-4, theta=0.0, velocity=0.0):
    forward, reverse = (
        np.logaddexp(0, ((gate - threshold) / n - v) / (2 * PHI_T)) * 2 * PHI_T for v in (0, drain)
    )
    slowing = (1 + theta * n * forward) * (1 + velocity * (forward - reverse))
    return n * beta / 2 * (forward**2 - reverse**2) / slowing


def plain(rng, low=0.0, high=1.8, thresholds=(0.35, 0.7), **effects):
    gate, drain = _gates(rng, low, high), rng.choice([0.05, high])
    beta = 10 ** rng.uniform(-5, -2)
    current = channel(gate, drain, rng.uniform(*thresholds), rng.uniform(1.1, 1.6), beta, **effects)
    return _drawn(rng, gate, current, drain)


def gidl(rng):
    one = plain(rng, low=-0.8)
    tail = one.current.max() * 10 ** rng.uniform(-7, -2) * np.exp(-(one.gate + 0.8) / 0.12)
    return replace(one, current=one.current + tail)


def high_floor(rng):
    one = plain(rng)
    floor = one.current.max() * 10 ** rng.uniform(-6, -3.5)
    return replace(one, floor=floor, current=one.current + floor * rng.uniform(-10, 10))


def thin_film(rng):
    gate, drain = _gates(rng, -10, 30), rng.choice([0.1, 0.5, 1, 30])
    on = [np.logaddexp(0, (gate - 2 - v) / 0.4) * 0.4 for v in (0, drain)]
    return _drawn(rng, gate, 5e-7 * (on[0] ** 2 - on[1] ** 2), drain)


def hysteresis(rng):
    one = plain(rng)
    lag = rng.uniform(0, 0.08) * (1 - (one.gate / one.gate[-1]) ** 4)
    back = np.exp(np.interp(one.gate - lag, one.gate, np.log(one.current)))
    there_and_back = np.append(one.gate, one.gate[::-1])
    return replace(one, gate=there_and_back, current=np.append(one.current, back[::-1]))


SOUND = {
    "plain": plain,
    "gidl": gidl,
    "depletion": lambda rng: plain(rng, low=-2.0, thresholds=(-1.4, -0.3)),
    "mobility": lambda rng: plain(rng, theta=rng.uniform(0.1, 3)),
    "velocity": lambda rng: plain(rng, velocity=rng.uniform(0.5, 8)),
    "high threshold": lambda rng: plain(rng, high=5.0, thresholds=(2, 3.8)),
    "high floor": high_floor,
    "thin film": thin_film,
    "hysteresis": hysteresis,
}


def graphene(rng, diracs=(-12, 12)):
    gate = _gates(rng, -20, 20)
    away = gate - rng.uniform(*diracs)
    sheet = np.hypot(1, away / rng.uniform(2, 10) * np.where(away < 0, rng.uniform(0.6, 1), 1))
    return _drawn(rng, gate, 1e-6 / (1 / sheet + rng.uniform(0, 0.15)), rng.choice([0.01, 0.1, 1]))


def two_channels(rng):
    one = plain(rng, low=-1.8)
    return replace(one, current=one.current + rng.uniform(0.15, 1) * one.current[::-1])


def leakage(rng):
    gate = _gates(rng, rng.choice([-20, -5, 0]), 20)
    away = gate - (rng.uniform(-4, 8) if gate[0] else 0)
    current = 1e-11 * (10 * np.sinh(away / 10) if gate[0] and rng.random() < 0.5 else away)
    return _drawn(rng, gate, current, rng.choice([0.05, 5]), 10 ** rng.uniform(-13.5, -11.7))


def shunted(rng):
    one = plain(rng)
    return replace(one, current=one.current + one.current.max() * rng.uniform(0.07, 2))


NO_TRANSISTOR = {
    "graphene": graphene,
    "one branch": lambda rng: graphene(rng, (-35, -15)),
    "two channels": two_channels,
    "leakage": leakage,
    "shunted": shunted,
    "far threshold": lambda rng: plain(rng, thresholds=(-4, -0.6), theta=rng.uniform(0, 0.3)),
}


def stepped(rng, one, least, most):
    """An offset or a change of gain, up or down, anywhere in the on state."""
    at = rng.choice(np.flatnonzero(one.current > 0.01 * one.current.max())[:-2])
    factor = (1 + np.exp(rng.uniform(np.log(least), np.log(most)))) ** rng.choice([1, -1])
    change = (factor - 1) * (one.current[at] if rng.random() < 0.5 else one.current)
    return replace(one, current=one.current + change * (np.arange(one.gate.size) >= at))


def one_bad_reading(rng, one, where):
    current = one.current.copy()
    at = {"first": 0, "last": -1, "inside": rng.integers(1, current.size - 1)}[where]
    wrong = current[at] * np.array([0, -1, 0.5, 0.8, 1.2, 1.6, 10])
    current[at] = rng.choice([*wrong, 0.3 * current.max(), 3 * current.max()])
    return replace(one, current=current)


def starts_at_floor(rng, n=1.35):
    gate = np.arange(0, 1.51, 0.02)
    current = channel(gate, 1.5, 0.5, n)
    return replace(_drawn(rng, gate, current, 1.5, current[0] * rng.uniform(0.2, 2)), share=1e-3)
