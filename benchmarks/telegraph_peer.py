"""The errors and CPU time of `fetnoise.rtn` beside those of Sandia's nomopy, on short traces.

python benchmarks/telegraph_peer.py [--start random|true] [--seeds 20] [--keep FOLDER]

It needs the extra `peer`. nomopy takes minutes for each seed, so `--keep` saves its fits.
"""

import argparse
import json
import time
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from nomopy.fhmm import FHMM
from telegraph_cases import (
    NANOAMPERE,
    Case,
    Trap,
    analyse,
    fitted_traps,
    fixed_case,
    in_order,
    paired,
)

from fetnoise.data import Array

SAMPLES = 4000
# These are its authors' example, with its default five restarts, but it stops as soon as the
# logarithm of the likelihood moves by under 0.01. Its default of 1e-8 would only make it slower.
SETTINGS = {
    "o": 1,
    "k": 2,
    "method": "exact",
    "em_max_iter": 100,
    "em_log_likelihood_tol": 0.01,
    "em_log_likelihood_count": 1,
    "verbose": False,
}


def true_start(case: Case, scale: float) -> dict[str, object]:
    """One start at the true steps and times, which no user has: nomopy at its best."""
    steps, high, low = np.transpose(case.traps)
    share = high / (high + low)
    heights = steps * NANOAMPERE / scale
    levels = np.column_stack([np.zeros_like(heights), heights])
    # The lowest level is taken from the trace, since a slow trap's share of a stretch is chance.
    levels[0] += (np.percentile(case.samples, 2) - case.samples.mean()) / scale
    return {
        "n_restarts": 0,
        "W_init": levels[:, None, :],
        "A_init": np.log([[1 - 1 / low, 1 / high], [1 / low, 1 - 1 / high]]).transpose(2, 0, 1),
        "C_init": np.array([[(heights.min() / 2) ** 2]]),
        "pi_init": np.column_stack([1 - share, share]),
    }


def peer_traps(model: FHMM, scale: float) -> list[Trap]:
    traps = []
    for levels, logs in zip(model.W[:, 0], model.A, strict=True):
        low, high = np.argsort(levels)
        leaving = np.exp([logs[low, high], logs[high, low]])
        # Chances for each sample become times in continuous time, as the true ones are.
        moved = min(leaving.sum(), 1 - 1e-9)
        times = moved / (leaving * -np.log1p(-moved))
        traps.append(Trap(float(np.ptp(levels)) * scale / NANOAMPERE, *times.tolist()))
    return traps


def standardised(samples: Array) -> Array:
    """nomopy's random starts assume a trace of about unit size."""
    return ((samples - samples.mean()) / samples.std())[None, :, None]


@cache
def compile_peer(count: int) -> None:
    model = FHMM(T=50, d=count, n_restarts=0, **SETTINGS | {"em_max_iter": 2})
    model.fit(standardised(np.sin(np.arange(50.0))))


def fit_peer(case: Case, start: str, seed: int) -> tuple[list[Trap], float]:
    compile_peer(len(case.traps))
    np.random.seed(seed)  # noqa: NPY002  nomopy draws its starts from the global generator.
    scale = float(case.samples.std())
    options = true_start(case, scale) if start == "true" else {}
    began = time.process_time()
    model = FHMM(T=SAMPLES, d=len(case.traps), **SETTINGS, **options)
    model.fit(standardised(case.samples))
    return peer_traps(model, scale), time.process_time() - began


def kept_peer(case: Case, start: str, seed: int, folder: Path) -> tuple[list[Trap], float]:
    path = folder / f"{start}-{len(case.traps)}-{seed}.json"
    if not path.exists():
        path.write_text(json.dumps(fit_peer(case, start, seed)))
    traps, seconds = json.loads(path.read_text())
    return [Trap(*trap) for trap in traps], seconds


def fit_ours(case: Case) -> tuple[list[Trap], float]:
    began = time.process_time()
    return fitted_traps(analyse(case.samples)), time.process_time() - began


def stretch(generator: Path | None, count: int, seed: int) -> Case:
    whole = fixed_case(generator, count, seed)
    return Case(whole.samples[:SAMPLES], whole.traps)


def compare(count: int, options: argparse.Namespace, folder: Path) -> str:
    errors, seconds = [], []
    for seed in range(options.first, options.first + options.seeds):
        case = stretch(options.generator, count, seed)
        fits = fit_ours(case), kept_peer(case, options.start, seed, folder)
        values = [in_order(found, paired(found, case.traps)) for found, _ in fits]
        errors.append(abs(np.array(values) / case.traps - 1))
        seconds.append([spent for _, spent in fits])
    ours, theirs = np.concatenate(errors, axis=1)
    cells = [str(count), options.start]
    for part in (np.s_[:, :1], np.s_[:, 1:]):
        given = np.isfinite(ours[part])
        # nomopy withholds nothing, so the two are compared on the values that both give.
        both = [f"{100 * np.median(each[part][given]):.1f}" for each in (ours, theirs)]
        rest = f"{100 * np.median(theirs[part][~given]):.0f}" if not given.all() else "none"
        cells += [f"{given.sum()} of {given.size}", " / ".join(both), rest]
    our_time, their_time = np.mean(seconds, axis=0)
    cells += [f"{our_time:.2f} / {their_time:.1f}", f"{their_time / our_time:.0f}"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", choices=["random", "true"], default="random")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--generator", type=Path, help="a script that draws the traces instead")
    parser.add_argument("--keep", type=Path, help="a folder for nomopy's fits of one generator")
    options = parser.parse_args()
    fit_ours(stretch(None, 1, 1000))  # The first call pays for imports.
    print("| Traps | Start | Steps | Error, % | Rest | Times | Error, % | Rest | CPU, s | Ratio |")
    with TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        for count in (1, 2, 3):
            print(compare(count, options, folder), flush=True)


if __name__ == "__main__":
    main()
