"""How well `fetnoise.rtn` counts and measures several traps, and `extract` finds a trap's depth.

python benchmarks/telegraph_traps.py [fixed] [random] [none] [depth] [--seeds 20] [--first 0]

`--generator SCRIPT` takes the traces, but for the random ones, from that script's functions `traps`
and `trap_depth`. Each miss is described on standard error.
"""

import argparse
import runpy
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.constants import Boltzmann, elementary_charge
from telegraph_cases import (
    RATE,
    Case,
    Trap,
    analyse,
    drawn,
    fitted_traps,
    fixed_case,
    in_order,
    paired,
    random_case,
)

import fetnoise
from fetnoise.data import flag_code

NO_TRAP = {
    "white noise": {"noise": 0.15, "pink": 0},
    "1/f noise": {"noise": 0, "pink": 0.1},
    "hum alone": {"noise": 0, "pink": 0, "hum": 0.5},
    "hum in both noises": {"hum": 0.5},
}


def score(name: str, cases: Iterable[tuple[int, Case]]) -> str:
    """A row of the table. Every trap that was given counts, also where their number is wrong."""
    extra, errors, pulls, seconds = [], [], [], []
    for seed, case in cases:
        began = time.process_time()
        fit = analyse(case.samples)
        seconds.append(time.process_time() - began)
        found = fitted_traps(fit)
        partners = paired(found, case.traps)
        miss = in_order(found, partners) - case.traps
        errors.append(miss / case.traps)
        pulls.append(miss / in_order(fitted_traps(fit, "sigma"), partners))
        extra.append(len(found) - len(case.traps))
        if extra[-1] or np.any(abs(errors[-1][:, 0]) > 0.05) or np.any(abs(pulls[-1]) > 3):
            true, given, bars = (np.round(x, 3).tolist() for x in (case.traps, found, pulls[-1]))
            codes = [flag_code(flag) for flag in fit.flags]
            print(f"{name}, seed {seed}: {true} as {given}, pulls {bars} {codes}", file=sys.stderr)
    error, pull = abs(np.concatenate(errors)), abs(np.concatenate(pulls))
    seen = np.isfinite(error[:, 0])
    steps, times = error[seen, 0], pull[seen, 1:]
    cells = [
        name,
        " / ".join(str(np.sum(np.sign(extra) == sign)) for sign in (0, -1, 1)),
        f"{100 * steps.max(initial=0):.1f}",
        f"{np.sum(pull[seen, 0] <= 3)} of {steps.size}",
        f"{np.sum(times <= 3)} / {np.isnan(times).sum()} / {np.sum(times > 3)}",
        f"{100 * np.nanmedian(error[:, 1:]):.1f}",
        f"{np.median(seconds):.1f}",
    ]
    return f"| {' | '.join(cells)} |"


def gate_series(folder: str, seed: int, depth: float = 0.3) -> dict[str, float]:
    """Traces of one trap at five gate voltages and 300 K, with their manifest."""
    rng, rows = np.random.default_rng(seed), []
    for gate in np.linspace(0.9, 1.1, 5):
        ratio = np.exp(-depth * (gate - 1) * elementary_charge / (Boltzmann * 300))
        case = drawn(rng, [Trap(10, 40 * ratio, 40)], noise=2, pink=0, samples=100_000)
        name = f"{gate:.2f}.csv"
        columns = {"Time (s)": np.arange(case.samples.size) / RATE, "Id (A)": case.samples}
        pd.DataFrame(columns).to_csv(Path(folder) / name, index=False)
        rows.append({"file": name, "gate_voltage_v": gate})
    device = {"device": "M1", "polarity": "n", "width_um": 0.2, "length_um": 0.1}
    manifest = pd.DataFrame(rows).assign(**device, temperature_k=300, drain_voltage_v=0.05)
    manifest.to_csv(Path(folder) / "manifest.csv", index=False)
    return {"relative_depth": depth}


def depths(generator: Path | None, seeds: range) -> str:
    write = runpy.run_path(str(generator))["trap_depth"] if generator else gate_series
    errors, bars = [], []
    for seed in seeds:
        with TemporaryDirectory() as folder:
            true = write(folder, seed=seed)["relative_depth"]
            store = Path(folder) / "traps.h5"
            fetnoise.import_files(Path(folder) / "manifest.csv", store, workers=1)
            traps = fetnoise.extract(store, workers=1).traps
            if len(traps) == 1 and pd.notna(traps["relative_depth"][0]):
                errors.append(traps["relative_depth"][0] / true - 1)
                bars.append(traps["relative_depth_sigma"][0] / true)
            else:
                print(f"depth, seed {seed}: {traps.to_dict('records')}", file=sys.stderr)
    return (
        f"One trap with a depth in {len(errors)} of {len(seeds)}: bias {np.mean(errors):+.1%}, "
        f"scatter {np.std(errors):.1%}, error bar {np.mean(bars):.1%}, "
        f"worst {np.abs(errors).max(initial=0):.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["fixed", "random", "none", "depth"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--generator", type=Path)
    options = parser.parse_args()
    seeds, generator = range(options.first, options.first + options.seeds), options.generator
    print(
        "| Traps | Number right / low / high | Worst step, % | Steps within 3σ "
        "| Times within 3σ / withheld / outside | Times' median error, % | CPU, s |"
    )
    if "fixed" in options.parts:
        for count in (1, 2, 3):
            for hum in (0, 0.5):
                cases = ((seed, fixed_case(generator, count, seed, hum=hum)) for seed in seeds)
                print(score(f"{count}{', hum' if hum else ''}", cases), flush=True)
    if "random" in options.parts:
        for count in (1, 2, 3):
            cases = ((seed, random_case(count, seed)) for seed in seeds)
            print(score(f"{count}, random", cases), flush=True)
    if "none" in options.parts:
        for name, levels in NO_TRAP.items():
            fits = (analyse(fixed_case(generator, 0, seed, **levels).samples) for seed in seeds)
            found = sum(bool(fit.traps) for fit in fits)
            print(f"A trap in {name}: {found} of {len(seeds)}", flush=True)
    if "depth" in options.parts:
        print(depths(generator, seeds))


if __name__ == "__main__":
    main()
