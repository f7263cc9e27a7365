"""Kill runs at random moments, through the real drivers, and count what is lost.

python benchmarks/kills.py [KILLS]
"""

import logging
import multiprocessing
import random
import sys
import time
import tomllib
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import tomli_w

import fetnoise
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._template import plan_text
from fetnoise.data import Journal, Point, Store

RAMP_STEP_V = 0.5


def short_plan() -> str:
    plan = tomllib.loads(plan_text([(16, 8)], "larson"))
    plan["bench"]["filter_time_s"] = 0
    plan["limits"] |= {"ramp_v_per_s": 1e3, "ramp_step_v": RAMP_STEP_V}
    # With a made-up gain the self-test would fail, and each resumed run would repeat it.
    del plan["check"]
    plan["sweep"]["step_v"] = 0.2
    plan["bias"] |= {"currents_a": [1e-6, 2e-6], "tolerance": 0.1}
    plan["tone"]["cycles"] = 200
    plan["spectrum"]["blocks"] = 20
    return tomli_w.dumps(plan)


def victim(plan: Path, out: Path, report: Connection) -> None:
    logging.disable(logging.WARNING)
    fetnoise.run(plan, out, resume=True, progress=lambda done, _, label: report.send((done, label)))


def spectra_kept(out: Path) -> list[bytes]:
    if Journal(out).exists():
        points = [each for each in Journal(out).measurements() if isinstance(each, Point)]
    elif out.exists():
        with Store(out) as store:
            points = store.points()
    else:
        points = []
    return [point.spectrum.density.tobytes() for point in points if point.spectrum]


def kill_runs(kills: int, folder: Path, seed: int = 0) -> Counter[str]:
    """The first campaign is left alone, to see how long one takes; the last is finished."""
    rng, count = random.Random(seed), Counter[str]()
    context: Any = multiprocessing.get_context("spawn")
    if sys.platform != "win32":
        # Saves importing everything again for each victim.
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["fetnoise._bench._run", "nidaqmx", "pyvisa"])
    plan = folder / "plan.toml"
    with emulated_bench(short_plan(), plan, seed) as (text, wiring):
        # Measuring the gain would take most of the time, with no output live to be caught.
        (folder / "gain.csv").write_text("Frequency (Hz),Gain\n1,1000\n2e5,1000\n")
        plan.write_text(text + '[calibration]\ngain_file = "gain.csv"\n', encoding="utf-8")
        duration, kept, unfinished = 0.0, [], False
        while count["kills"] < kills or unfinished:
            out = folder / f"{count['campaigns finished']}.h5"
            reports, sender = context.Pipe(duplex=False)
            process = context.Process(target=victim, args=(plan, out, sender))
            process.start()
            sender.close()
            reports.poll(60)
            began = time.monotonic()
            process.join(
                rng.uniform(0, 0.7 * duration) if duration and count["kills"] < kills else None
            )
            if unfinished := process.is_alive():
                process.kill()
                process.join()
                count["kills"] += 1
                count["kills with an output live"] += any(t.history[-1] for t in wiring.terminals)
            else:
                count["runs that failed"] += process.exitcode != 0
                count["outputs left live"] += any(t.history[-1] for t in wiring.terminals)
                count["campaigns finished"] += 1
                duration = duration or time.monotonic() - began
            started = _last_step_started(reports)
            assembled = out.exists() and not Journal(out).exists()
            count["finished steps lost"] += (
                0 if assembled else max(0, started - Journal(out).finished())
            )
            now = spectra_kept(out)
            count["spectra changed"] += now[: len(kept)] != kept
            count["campaigns incomplete"] += not unfinished and len(now) != 4
            kept = now if unfinished else []
        steps = [abs(np.diff(t.history)).max(initial=0) for t in wiring.terminals]
        count["outputs that jumped"] += sum(int(step > RAMP_STEP_V + 0.01) for step in steps)
    return count


def _last_step_started(reports: Connection) -> int:
    started = 0
    with reports:
        try:
            while True:
                started = max(started, reports.recv()[0])
        except (EOFError, OSError):
            return started


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        for what, number in kill_runs(
            int(sys.argv[1]) if sys.argv[1:] else 200, Path(scratch)
        ).items():
            print(f"{what}: {number}")
