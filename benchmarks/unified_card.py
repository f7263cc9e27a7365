"""The time of `fetnoise export --spice unified`, beside one plain ngspice run of the same points.

python benchmarks/unified_card.py ../shared/field-data/sky130-unified
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import fetnoise

TURNS = 5


def seconds(command: list[str], folder: Path) -> tuple[float, float]:
    """On the clock, and on the processor with every child process. Windows has the first only."""
    began, used = time.perf_counter(), os.times()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    now = os.times()
    processor = now.children_user + now.children_system - used.children_user - used.children_system
    return time.perf_counter() - began, processor


def plain_netlist(data: Path) -> str:
    """The kit's noise at each point's gate voltage, once."""
    points = pd.read_csv(data / "expected.csv")
    lines, commands = ["peer", f'.include "{data / "model.lib"}"'], []
    for k, point in enumerate(points.to_dict("records")):
        lines += [
            f"m{k} d{k} g{k} 0 0 nfet_01v8 w={point['width_um']}u l={point['length_um']}u",
            f"vg{k} g{k} 0 dc {point['gate_voltage_v']} ac 1",
            f"vd{k} d{k} 0 {point['drain_voltage_v']}",
            f"h{k} o{k} 0 vd{k} 1",
        ]
        commands.append(f"noise v(o{k}) vg{k} dec 1 1k 10k")
    control = [".control", "set num_threads=1", *commands, "quit", ".endc"]
    return "\n".join([*lines, *control, ".end", ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder sky130-unified")
    data = parser.parse_args().data.resolve()
    export = [sys.executable, "-m", "fetnoise", "export", "store.h5", "--spice", "unified"]
    export += ["--model", str(data / "model.lib"), "--out", "noise.lib", "--overwrite"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fetnoise.import_files(data / "manifest.csv", folder / "store.h5")
        fetnoise.extract(folder / "store.h5")
        (folder / "peer.cir").write_text(plain_netlist(data), encoding="utf-8")
        commands = {"export": export, "ngspice": ["ngspice", "-n", "-b", "peer.cir"]}
        times = np.array([[seconds(c, folder) for c in commands.values()] for _ in range(TURNS)])
    for label, (clock, processor) in zip(commands, times.transpose(1, 2, 0), strict=True):
        print(
            f"{label}: {np.median(clock):.2f} s on the clock ({clock.min():.2f} to "
            f"{clock.max():.2f}), {np.median(processor):.2f} s on the processor"
        )
    print(f"export over ngspice: {np.median(times[:, 0, 0] / times[:, 1, 0]):.0f} on the clock")


if __name__ == "__main__":
    main()
