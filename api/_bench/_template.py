"""Plans to start from."""

from collections.abc import Iterable
from pathlib import Path

from fetnoise.data import refuse_existing, write_text
from .._common import FilePath, require_choice

_HEAD = """\
# A fetnoise plan. Voltages and currents are magnitudes: a device's polarity gives the sign.
format = 1
temperature_k = 300
"""

_LOAD_RESISTOR = """
[bench]
kind = "larson"
load_resistance_ohm = 1e6
filter_time_s = 0.05                 # the time constant of the bias filters
gate = { gain = 1.0, limit_v = 10 }  # the gain after each output, and the output's own limit
load = { gain = 1.5, limit_v = 10 }
"""

_SIMULATOR = """
[bench.instruments.simulator]
driver = "simulator"
seed = SEED
"""

_LARSON_INSTRUMENTS = """
[bench.instruments.daq]
driver = "nidaqmx"
device = "Dev1"
gate = "ao0"
load = "ao1"
stimulus = "ao2"
drain_input = "ai0"
amplified_input = "ai1"
stimulus_input = "ai2"
gate_switch = "port0/line0"
load_switch = "port0/line1"

[bench.instruments.amplifier]
driver = "sr560"
port = "COM3"
gain = 1000

[bench.instruments.smu]
driver = "keithley2600"
address = "GPIB0::26::INSTR"
smua = ["gate_smu"]
smub = ["drain_smu"]
"""

_PREAMPLIFIER = """
[bench]
kind = "preamplifier"
filter_time_s = 0.05                 # the time constant of the bias filters

[bench.instruments.gate]
driver = "keithley2400"
address = "GPIB0::24::INSTR"
roles = ["gate_smu"]

[bench.instruments.drain]
driver = "keithley2400"
address = "GPIB0::25::INSTR"
roles = ["drain_smu"]

[bench.instruments.preamplifier]
driver = "sr570"
port = "COM3"
"""

_DAQ = """
[bench.instruments.daq]
driver = "nidaqmx"
device = "Dev1"
stimulus = "ao0"
amplified_input = "ai0"
stimulus_input = "ai1"
"""

_ANALYSER = """
[bench.preamplifier]
readout = "analyser"

[bench.instruments.analyser]
driver = "sr785"
address = "GPIB0::10::INSTR"
"""

_BENCHES = {
    "simulator": _LOAD_RESISTOR + _SIMULATOR,
    "larson": _LOAD_RESISTOR + _LARSON_INSTRUMENTS,
    "preamplifier": _PREAMPLIFIER + _DAQ,
    "analyser": _PREAMPLIFIER + _ANALYSER,
}

_MEASUREMENTS = """
# What your devices can take. On a load resistor, the drain rises to V_DS + I_D * R.
[limits]
gate_v = 5
drain_v = 10
current_a = 0.01

[sweep]
start_v = 0
stop_v = 4
step_v = 0.01
drain_voltage_v = 5

[bias]
drain_voltage_v = 5
currents_a = [0.125e-6, 0.25e-6, 0.5e-6, 1e-6, 2e-6, 4e-6]
gate_from_v = 0                      # the gate voltages that the search may try
gate_to_v = 4

# The sine that measures the drain's impedance and the transconductance.
[tone]
samples_per_cycle = 34
cycles = 10000

[spectrum]
preset = "PRESET"                    # "stitched" reaches down to about 1 Hz; or "thesis"
rate_hz = 333333.33
block = 2048
blocks = 1000
window = "hann"

# To end each point when it is precise enough, instead of after `blocks`:
# [precision]
# nf = 0.03
# max_seconds = 60

# A resistor in place of the transistor, whose noise is known.
[check]
"""

_DEVICE = """
[[devices]]
name = "{0}_{1}x{2}"
polarity = "{0}"
width_um = {1}
length_um = {2}
oxide_thickness_nm = 20
"""


def plan_text(
    geometries: Iterable[tuple[int, int]],
    bench: str = "simulator",
    seed: int = 0,
    preset: str = "stitched",
) -> str:
    devices = (_DEVICE.format(polarity, *size) for polarity in "np" for size in geometries)
    return (
        _HEAD
        + _BENCHES[bench].replace("SEED", str(seed))
        + _MEASUREMENTS.replace("PRESET", preset)
        + "".join(devices)
    )


def init(
    path: FilePath = "plan.toml", *, bench: str = "simulator", overwrite: bool = False
) -> Path:
    """Write a commented plan for two devices.

    `bench` is "simulator", which runs as it is, or one whose addresses you fill in: "larson",
    "preamplifier" (with a DAQ) or "analyser" (a preamplifier with a signal analyser).
    """
    require_choice("bench", bench, list(_BENCHES))
    refuse_existing(Path(path), overwrite)
    write_text(Path(path), plan_text([(16, 8)], bench))
    return Path(path)
