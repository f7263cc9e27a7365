"""Small simulated files to try the commands on."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, product
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from fetnoise.data import InputError, refuse_existing, write_text
from fetnoise.physics import Array
from fetnoise.sim_backend import (
    Transistor,
    Trap,
    Truth,
    synthetic_spectrum,
    synthetic_sweep,
    synthetic_trace,
)
from .._common import FilePath
from ._sample_texts import ABOUT, LIBRARY

_TRAP_DENSITY_PER_EV_CM3: dict[Literal["n", "p"], float] = {"n": 3e16, "p": 1e16}
_OMEGA_PER_V = 0.5
# The simulator's oxide capacitance belongs to this thickness.
_OXIDE_NM = 19.96
_TEMPERATURE_K = 300
_SIZES_UM = ((10, 2), (40, 4), (20, 16))
_LINEAR_V, _SATURATED_V = 0.05, 2.0
_GATES_V = {
    _LINEAR_V: (0.65, 0.75, 0.9, 1.1, 1.5, 2.0, 2.7, 3.5),
    _SATURATED_V: (0.62, 0.7, 0.8, 0.95, 1.15, 1.5),
}
# The band reaches past the flicker corner of every point, so that each white level shows.
_FREQUENCY_HZ = np.logspace(0, 7, 141)
_AVERAGES = 200
_TRAP = Trap(capture_s=2e-3, emission_s=1e-3, step=0.01)
_TRACE_CURRENT_A, _TRACE_RATE_HZ, _TRACE_SAMPLES = 1e-6, 50_000, 50_000


def write_samples(folder: FilePath, *, overwrite: bool = False) -> list[Path]:
    """Write small simulated sample files into `folder`, and return their paths.

    The manual's examples run on these files. The folder is made if it is missing, and gets:

    - `campaign/`: sweeps (A against V) and spectra (A²/Hz against Hz) of three sizes of each
      polarity, at V_DS = 50 mV and in saturation, which `campaign/manifest.csv` lists;
    - `spectra/`: one device's sweep and spectra at 50 mV, with the bias in the files' names;
    - `telegraph.csv`: a drain current in A against time in s, with the steps of one trap;
    - `model.lib`: a BSIM4 library for these devices, whose flicker noise is still to be fitted;
    - `README.txt` and `truth.csv`: the true values of the process, the trap and each spectrum.

    Parameters
    ----------
    folder
        The folder to write into. Other files in it are left alone.
    overwrite
        Whether these files may be replaced. By default, if one of them exists, `InputError` is
        raised and nothing is written.

    Returns
    -------
    list[Path]
        The files that were written.

    Examples
    --------
    >>> import fetnoise
    >>> files = fetnoise.write_samples("samples")
    >>> fetnoise.import_files("samples/campaign/manifest.csv", "samples.h5")  # doctest: +SKIP
    >>> print(fetnoise.extract("samples.h5").trends)  # doctest: +SKIP
    """
    root, seeds = Path(folder), count()
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file: give the name of a folder")
    texts = {
        "README.txt": _about(),
        "model.lib": LIBRARY,
        **_campaign(seeds),
        **_named_spectra(seeds),
        "telegraph.csv": _telegraph(next(seeds)),
    }
    for name in texts:
        refuse_existing(root / name, overwrite)
    for name, text in texts.items():
        write_text(root / name, text)
    return [root / name for name in texts]


def _about() -> str:
    return ABOUT.format(
        density=_TRAP_DENSITY_PER_EV_CM3,
        omega=_OMEGA_PER_V,
        oxide=_OXIDE_NM,
        temperature=_TEMPERATURE_K,
        size=_SIZES_UM[0],
        averages=_AVERAGES,
        trap=_TRAP,
        step_a=_TRAP.step * _TRACE_CURRENT_A,
    )


def _campaign(seeds: Iterator[int]) -> dict[str, str]:
    texts, rows, truths = {}, [], []
    for polarity, (width, length), drain in product(_TRAP_DENSITY_PER_EV_CM3, _SIZES_UM, _GATES_V):
        transistor, device = _transistor(polarity, width, length), f"{polarity}_{width}x{length}"
        drain_v = transistor.sign * drain
        stem = f"{device}_{'linear' if drain == _LINEAR_V else 'saturated'}"
        shared = {
            "device": device,
            "polarity": polarity,
            "width_um": width,
            "length_um": length,
            "oxide_thickness_nm": _OXIDE_NM,
            "temperature_k": _TEMPERATURE_K,
            "drain_voltage_v": drain_v,
        }
        texts[f"campaign/{stem}_sweep.csv"] = _sweep(transistor, drain_v, next(seeds))
        rows.append({"file": f"{stem}_sweep.csv", **shared})
        for step, gate in enumerate(_GATES_V[drain], 1):
            name, gate_v = f"{stem}_{step}.csv", transistor.sign * gate
            texts[f"campaign/{name}"], truth = _spectrum(transistor, gate_v, drain_v, next(seeds))
            bias = {"gate_voltage_v": gate_v, "drain_current_a": truth.drain_current_a}
            rows.append({"file": name, **shared, **bias, "averages": _AVERAGES})
            truths.append({"device": device, "drain_voltage_v": drain_v, **bias, **_levels(truth)})
    return {
        "truth.csv": _csv(pd.DataFrame(truths)),
        "campaign/manifest.csv": _csv(pd.DataFrame(rows)),
        **texts,
    }


def _levels(truth: Truth) -> dict[str, float]:
    names = ("transconductance_s", "white", "flicker", "nf_v2um2")
    return {name: getattr(truth, name) for name in names}


def _named_spectra(seeds: Iterator[int]) -> dict[str, str]:
    transistor, ending = _transistor("n", *_SIZES_UM[0]), f"Vd{_LINEAR_V * 1e3:g}mV.csv"
    texts = {f"spectra/M1_IdVg_{ending}": _sweep(transistor, _LINEAR_V, next(seeds))}
    for gate in _GATES_V[_LINEAR_V]:
        text, _ = _spectrum(transistor, gate, _LINEAR_V, next(seeds))
        texts[f"spectra/M1_Vg{gate:.2f}V_{ending}"] = text
    return texts


def _telegraph(seed: int) -> str:
    trace = synthetic_trace(
        _transistor("n", *_SIZES_UM[0]),
        _TRACE_CURRENT_A,
        _LINEAR_V,
        samples=_TRACE_SAMPLES,
        rate=_TRACE_RATE_HZ,
        seed=seed,
        traps=[_TRAP],
    )
    time = np.arange(_TRACE_SAMPLES) / _TRACE_RATE_HZ
    return _readings({"Time (s)": time, "Id (A)": _TRACE_CURRENT_A + trace.samples})


def _transistor(polarity: Literal["n", "p"], width_um: float, length_um: float) -> Transistor:
    return Transistor(
        polarity,
        width_um,
        length_um,
        _TEMPERATURE_K,
        trap_density_per_ev_cm3=_TRAP_DENSITY_PER_EV_CM3[polarity],
        omega_per_v=_OMEGA_PER_V,
    )


def _sweep(transistor: Transistor, drain_v: float, seed: int) -> str:
    sweep = synthetic_sweep(transistor, drain_v, seed=seed)
    drain = np.full_like(sweep.gate_voltage, drain_v)
    return _readings({"Vg (V)": sweep.gate_voltage, "Vd (V)": drain, "Id (A)": sweep.drain_current})


def _spectrum(
    transistor: Transistor, gate_v: float, drain_v: float, seed: int
) -> tuple[str, Truth]:
    current = float(transistor.drain_current(gate_v, drain_v))
    made = synthetic_spectrum(
        transistor, current, drain_v, frequency=_FREQUENCY_HZ, averages=_AVERAGES, seed=seed
    )
    return _readings({"Frequency (Hz)": made.frequency, "Sid (A^2/Hz)": made.density}), made.truth


def _readings(columns: dict[str, Array]) -> str:
    """Each file says what it is, because it may be copied away from the folder's README."""
    return "# Simulated by fetnoise\n" + _csv(pd.DataFrame(columns))


def _csv(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, float_format="%.7g", lineterminator="\n")
