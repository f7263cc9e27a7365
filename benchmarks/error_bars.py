"""Whether the error bars hold, through the whole simulated chain.

python benchmarks/error_bars.py [MEASUREMENTS]

Each measurement has baselines, tones and noise of its own; every 25 share a measured gain table.
"""

import sys
import tomllib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from numpy.typing import NDArray

from fetnoise._bench._open import open_bench
from fetnoise._bench._template import plan_text
from fetnoise.acquisition import Plan, device_hookup, parse_plan, plan_steps, take_step
from fetnoise.acquisition._benches._larson import hold, record
from fetnoise.acquisition._benches._larson._demands import load_voltage
from fetnoise.acquisition._plan._points import CurrentBias, DirectBias
from fetnoise.data import Array, Estimator, GainTable, Point, Settings
from fetnoise.extraction import correct, fit_corrected, with_nf

# W and L in µm, and the current: inversion coefficients near 0.1, 1 and 50.
CASES = {"weak": (32, 2, 125e-9), "moderate": (16, 8, 250e-9), "strong": (8, 16, 4e-6)}
NAMES = ("white", "Nf", "exponent")


@dataclass(frozen=True)
class Outcome:
    """Relative errors and error bars of white, Nf and the exponent; NaN where there is no value."""

    errors: dict[str, Array]
    sigmas: dict[str, Array]
    bound: Array
    seconds: float
    lorentzian: bool


def make_plan(seed: int, changes: dict[str, Any]) -> Plan:
    tables = tomllib.loads(plan_text([], seed=seed)) | {"calibration": {"times_longer": 1}}
    del tables["sweep"], tables["check"]
    tables["tone"]["cycles"] = 2000
    tables["devices"] = [
        {"name": name, "polarity": "n", "width_um": width, "length_um": length}
        for name, (width, length, _) in CASES.items()
    ]
    tables |= {name: tables.get(name, {}) | change for name, change in changes.items()}
    return parse_plan(tomli_w.dumps(tables), "plan")


def measure_many(
    seeds: range, changes: dict[str, Any], estimators: tuple[Estimator, ...]
) -> list[list[Outcome]]:
    plan = make_plan(10**6 + seeds[0], changes)
    with open_bench(plan, Path()) as bench:
        take_step(bench.rig, plan_steps(plan)[0])
    return [
        measure(make_plan(seed, changes), bench.rig.calibrations[0].gain, estimators)
        for seed in seeds
    ]


def measure(plan: Plan, gain: GainTable | None, estimators: tuple[Estimator, ...]) -> list[Outcome]:
    with open_bench(plan, Path()) as bench:
        take_step(bench.rig, plan_steps(plan, gain)[0])
        simulator: Any = bench.instruments["simulator"]
        measured = []
        for device, (*_, current) in zip(plan.devices, CASES.values(), strict=True):
            # The model's own gate voltage saves the search, which is not what is tested here.
            gate = simulator.transistor(device_hookup("noise", device)).gate_voltage(current, 5.0)
            bias = DirectBias(
                gate_v=gate, load_v=load_voltage(plan, CurrentBias(current_a=current, drain_v=5.0))
            )
            measured.append(record(bench.rig, hold(bench.rig, device, bias)))
    outcomes = []
    for device, point in zip(plan.devices, measured, strict=True):
        transistor = simulator.transistor(device_hookup("noise", device))
        truth = transistor.truth(point.drain_current_a, point.drain_voltage_v)
        true = np.array([truth.white, truth.nf_v2um2, truth.exponent])
        corrected = correct(point, bench.rig.calibrations[0])
        assert corrected and point.sampling_time_s
        errors, sigmas, fits = {}, {}, []
        for estimator in estimators:
            fit = fit_corrected(corrected, Settings(estimator=estimator))
            fits.append(
                fit := with_nf(
                    fit, "sid", device.width_um * device.length_um, point.transconductance_s
                )
            )
            found = [
                (e.value, e.sigma) if e else (np.nan, np.nan)
                for e in (fit.white, fit.nf_v2um2, fit.exponent)
            ]
            errors[estimator], sigmas[estimator] = np.array(found).T / true - [[1], [0]]
        spurs = () if fits[0].spurs_hz is None else fits[0].spurs_hz
        bound = cramer_rao(truth, point, corrected.usable & ~np.isin(corrected.frequency, spurs))
        outcomes.append(
            Outcome(errors, sigmas, bound, point.sampling_time_s, bool(fits[0].lorentzians))
        )
    return outcomes


def cramer_rao(truth: Any, point: Point, kept: NDArray[np.bool_]) -> Array:
    """Whittle's bound for a record of this length, over the frequencies that are free of spurs.

    Each of the T independent frequencies in a hertz is exponential about the total level, and the
    floor is known only from baselines of the same length. The levels are the simulator's own.
    """
    assert point.conductance_s and point.capacitance_f and point.sampling_time_s and point.spectrum
    assert point.spectrum.resolution is not None
    frequency, width = point.spectrum.frequency[kept], point.spectrum.resolution[kept]
    admittance = (
        point.conductance_s.value**2 + (2 * np.pi * frequency * point.capacitance_f.value) ** 2
    )
    gain = 1000 * (1 + (frequency / 120e3) ** 8) ** -0.5
    converter = (20 / 65536) ** 2 * (1 + 1 / 12) / (1e6 / 6) / gain**2
    floor = (
        4 * 1.380649e-23 * 300 / 1e6
        + 15e-15**2
        + admittance * (45e-9**2 * (1 + 100 / frequency) + converter)
    )
    flicker = truth.flicker * 1e3 / frequency
    gradient = np.array(
        [np.full_like(flicker, truth.white), flicker, flicker * np.log(1e3 / frequency)]
    )
    weight = point.sampling_time_s * width / ((truth.white + flicker + floor) ** 2 + floor**2)
    return np.sqrt(np.diag(np.linalg.inv(gradient * weight @ gradient.T)))


def repeat(
    count: int, changes: dict[str, Any], estimators: tuple[Estimator, ...] = ("likelihood",)
) -> dict[str, list[Outcome]]:
    tasks = [range(start, min(count, start + 25)) for start in range(0, count, 25)]
    with ProcessPoolExecutor() as pool:
        parts = pool.map(partial(measure_many, changes=changes, estimators=estimators), tasks)
        runs = [run for part in parts for run in part]
    return {case: [run[number] for run in runs] for number, case in enumerate(CASES)}


def summary(outcomes: list[Outcome], estimator: str = "likelihood") -> dict[str, Array]:
    errors = np.array([each.errors[estimator] for each in outcomes])
    sigmas = np.array([each.sigmas[estimator] for each in outcomes])
    found = np.isfinite(errors).sum(axis=0)
    errors, sigmas = np.ma.masked_invalid(errors), np.ma.masked_invalid(sigmas)
    return {
        "found": found / len(outcomes),
        "coverage": (abs(errors) < 1.96 * sigmas).mean(axis=0).filled(np.nan),
        "bias": (errors.mean(axis=0) / sigmas.mean(axis=0)).filled(np.nan),
        "scatter": errors.std(axis=0).filled(np.nan),
        "bound": np.mean([each.bound for each in outcomes], axis=0),
    }


def rows(label: str, cases: dict[str, list[Outcome]], estimator: str) -> Iterator[str]:
    for case, outcomes in cases.items():
        found = summary(outcomes, estimator)
        cells = [
            " / ".join(format(value, form) for value in column)
            for column, form in (
                (100 * found["found"], ".0f"),
                (100 * found["coverage"], ".1f"),
                (found["bias"], "+.2f"),
                (100 * found["scatter"], ".2f"),
                (found["scatter"] / found["bound"], ".2f"),
            )
        ]
        yield f"| {estimator} | {label} | {case} | " + " | ".join(cells) + " |"


def main(count: int) -> None:
    print(f"Each cell: {' / '.join(NAMES)}")
    print("Estimator, record, inversion, resolved %, covered %, bias/bar, scatter %, scatter/bound")
    estimators: tuple[Estimator, ...] = ("likelihood", "thesis", "log")
    for blocks in (30, 1000):
        cases = repeat(count, {"spectrum": {"blocks": blocks}}, estimators)
        for estimator in estimators:
            print(*rows(str(blocks), cases, estimator), sep="\n", flush=True)
        print(
            "false Lorentzians:", np.mean([o.lorentzian for each in cases.values() for o in each])
        )
    for label, spectrum in (
        ("thesis preset, 1000", {"preset": "thesis"}),
        ("stitched, 500", {"blocks": 500}),
    ):
        print(
            *rows(label, repeat(count, {"spectrum": spectrum}), "likelihood"), sep="\n", flush=True
        )
    stopping = {"precision": {"nf": 0.03, "max_seconds": 3}, "spectrum": {"blocks": 500}}
    cases = repeat(count, stopping)
    print(*rows("Nf to 3 %", cases, "likelihood"), sep="\n")
    print(
        "mean seconds:",
        {case: round(float(np.mean([o.seconds for o in each])), 2) for case, each in cases.items()},
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
