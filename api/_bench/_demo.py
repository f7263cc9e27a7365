"""Larson's campaign on the simulated bench, beside the values that it should find."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fetnoise.acquisition import PlacedDevice, device_hookup, parse_plan
from fetnoise.data import InputError, Store, refuse_existing, write_text
from fetnoise.sim_backend import Simulator, SimulatorOptions
from .._analysis._results import Results
from .._common import FilePath, Progress, no_progress
from .._output._report import write_report
from ._open import check_instruments, simulated_wiring
from ._run import run
from ._template import plan_text

# Larson, table 2: W and L in µm.
_GEOMETRIES = ((16, 8), (32, 8), (16, 16), (32, 16), (4, 32), (8, 32), (8, 16))
_FILES = ("plan.toml", "demo.h5", "truth.csv", "report.html")
_IDENTITY = PlacedDevice.model_fields.keys() - {"currents_a"}
_OF_POINT = ("transconductance_s", "white", "flicker", "exponent", "nf_v2um2")
_OF_PROCESS = ("flat_band_v2um2", "trap_density_per_ev_cm3", "omega_per_v", "access_ohm2")


@dataclass(frozen=True)
class Demo:
    """A simulated campaign, from `demo`.

    `results` is its analysis, `truth` the simulator's own values, and `files` all that it wrote.
    """

    results: Results
    # The noise-free model's values, row for row with `results.points`.
    truth: pd.DataFrame
    files: tuple[Path, ...]

    @property
    def true_trends(self) -> pd.DataFrame:
        """A row for each polarity: the true values of the columns so named in `results.trends`."""
        return self.truth.groupby("polarity", as_index=False)[list(_OF_PROCESS)].first()


def demo(
    out: FilePath, seed: int = 0, *, overwrite: bool = False, progress: Progress = no_progress
) -> Demo:
    """Measure the campaign of Larson's thesis on the simulated bench, and write its report.

    Parameters
    ----------
    out
        The folder that gets plan.toml, demo.h5, truth.csv and report.html.
    seed
        The seed of the simulator's random numbers: 0, the default, or more.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.
    progress
        A function that is called with the steps done, the steps in all, and a label for the present
        one. By default nothing is reported.

    Returns
    -------
    Demo
        The `results`, the simulator's own values in `truth`, and the `files` that were written.

    Examples
    --------
    >>> fetnoise.demo("demo").results.trends  # doctest: +SKIP
    """
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    if Path(out).is_file():
        raise InputError(f"{out} is a file: give a folder for the demo")
    files = plan, store, truth_file, page = tuple(Path(out) / name for name in _FILES)
    for file in files:
        refuse_existing(file, overwrite)
    write_text(plan, plan_text(_GEOMETRIES, seed=seed, preset="thesis"))
    results = run(plan, store, overwrite=overwrite, progress=progress)
    truth = true_values(store)
    write_text(truth_file, truth.to_csv(index=False))
    write_report(store, page, overwrite=overwrite, progress=progress)
    return Demo(results, truth, files)


def true_values(store: Path) -> pd.DataFrame:
    """What the noise-free model gives at each bias of a run on the simulated bench."""
    with Store(store) as opened:
        plan = parse_plan(opened.provenance().plan, str(store))
        devices, points = opened.devices(), opened.points(skip=("spectrum", "trace"))
    options = [entry.options for entry in check_instruments(plan, store).values()]
    # An emulated bench has the default process, wired as its plan says.
    wired = SimulatorOptions.model_validate(simulated_wiring(plan))
    simulator = Simulator(
        next((each for each in options if isinstance(each, SimulatorOptions)), wired)
    )
    of_device = []
    for device in devices:
        placed = PlacedDevice(**{name: getattr(device, name) for name in _IDENTITY})
        transistor = simulator.transistor(device_hookup("noise", placed))
        swept = (placed.sign * plan.bias.drain_voltage_v[0], 0.0)
        if sweep := device.sweep:
            swept = (sweep.drain_voltage_v or swept[0], sweep.body_voltage_v or 0.0)
        of_sweep = {
            "n": transistor.n(*swept),
            "threshold_current_a": transistor.threshold_current_a(*swept),
        }
        of_device.append((device, transistor, of_sweep))
    rows = []
    for point in points:
        if point.device is None or not (point.drain_current_a and point.drain_voltage_v):
            continue
        device, transistor, of_sweep = of_device[point.device]
        bias = (point.drain_current_a, point.drain_voltage_v, point.body_voltage_v or 0.0)
        truth = vars(transistor.truth(*bias))
        place = {"device": device.name, "drain_current_a": point.drain_current_a}
        of_point = {name: truth[name] for name in _OF_POINT}
        of_process = {name: truth[name] for name in _OF_PROCESS}
        rows.append(place | of_point | of_sweep | {"polarity": device.polarity} | of_process)
    return pd.DataFrame(rows)
