"""Writes import-N.h5.gz, a small imported and analysed store in the installed fetnoise's format.

Run it before a new format is released: python tests/formats/make_import.py
"""

import gzip
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

import fetnoise

HERE = Path(__file__).resolve().parent
# Each device's drain and body voltages.
BIASES = {"a": [(0.05, 0.0), (1.8, 0.0), (1.8, -1.0)], "b": [(1.8, -1.0)]}


def write_sample(folder):
    sys.path.insert(0, str(HERE.parent / "support"))
    from channels import CampaignFiles, Channel

    files, frequency = CampaignFiles(folder), np.geomspace(1, 1e6, 60)
    for die, (name, biases) in enumerate(BIASES.items()):
        channel, place = Channel(name), {"wafer": "W1", "die_x": die, "die_y": 0}
        for drain, body in biases:
            files.add_sweep(channel, drain, body, gates=np.linspace(0, 1.8, 91), **place)
            files.add_spectrum(channel, 1.0, drain, body, frequency=frequency, **place)
    store = folder / "store.h5"
    fetnoise.import_files(files.write_manifest(), store)
    fetnoise.extract(store)
    with h5py.File(store) as file:
        sample = HERE / f"import-{file.attrs['format_version']}.h5.gz"
    sample.write_bytes(gzip.compress(store.read_bytes(), mtime=0))
    return sample


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print(write_sample(Path(scratch)))
