"""The tables that a plan to start from is put together from, each as commented TOML."""

HEAD = """\
# A fetnoise plan. Voltages and currents are magnitudes: a device's polarity gives the sign.
format = 1
temperature_k = 300
"""

# The circuits.

THESIS_LOAD = """
[bench]
kind = "larson"
load_resistance_ohm = 1e6
filter_time_s = 0.05                 # the time constant of the bias filters
gate = { gain = 1.0, limit_v = 10 }  # the gain after each output, and the output's own limit
load = { gain = 1.5, limit_v = 10 }
"""

LOW_VOLTAGE_LOAD = """
# Give measured values. A gain that is higher than stated here defeats the limits.
[bench]
kind = "larson"
load_resistance_ohm = 200e3          # an open device sees V_DS + I_D * R, and the tone
filter_time_s = 0.05                 # the time constant of the bias filters
gate = { gain = 1.0, limit_v = 10 }  # the gain after each output, and the output's own limit
load = { gain = 1.0, limit_v = 10 }
"""

_PREAMPLIFIER = """
[bench]
kind = "preamplifier"
filter_time_s = 0.05                 # the time constant of the bias filters

[bench.preamplifier]
drain_filter_ohm = 10e3              # an open device sees V_DS + I_D * R
"""

PREAMPLIFIER_INTO_DAQ = f"""{_PREAMPLIFIER}\
gain_resistor_ohm = 1e6              # from the stimulus to the input; give its measured value
"""

PREAMPLIFIER_INTO_ANALYSER = f"""{_PREAMPLIFIER}\
readout = "analyser"
"""

SPANS = "spans_hz = [3200, 51200]\n"

# The instruments.


def simulator(seed: int) -> str:
    return f"""
[bench.instruments.simulator]
driver = "simulator"
seed = {seed}
"""


WITHOUT_DIGITISER = """\
without = ["digitiser"]              # the gain then comes from a resistor's thermal noise
"""

LARSON_INSTRUMENTS = """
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
low_pass_hz = 30e3                   # against aliases: about a tenth of spectrum.rate_hz

[bench.instruments.smu]
driver = "keithley2600"
address = "GPIB0::26::INSTR"
smua = ["gate_smu"]
smub = ["drain_smu"]
"""

UNITS_AND_SR570 = """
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

# An analyser has its own filter against aliases.
SR570_LOW_PASS = """\
low_pass_hz = 30e3                   # against aliases: about a tenth of spectrum.rate_hz
"""

DAQ = """
[bench.instruments.daq]
driver = "nidaqmx"
device = "Dev1"
stimulus = "ao0"
amplified_input = "ai0"
stimulus_input = "ai1"
"""

ANALYSER = """
[bench.instruments.analyser]
driver = "sr785"
address = "GPIB0::10::INSTR"
"""

# The limits, and the points within them.

THESIS_POINTS = """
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
"""

_LOW_VOLTAGE_LIMITS = """
# What your devices can take. These suit a 1.8 V device: lower them for a thinner oxide.
[limits]
gate_v = 1.8
drain_v = 1.8
current_a = 1e-3
"""

LOW_VOLTAGE_POINTS = f"""{_LOW_VOLTAGE_LIMITS}
[sweep]
start_v = 0
stop_v = 1.75
step_v = 0.01
drain_voltage_v = 0.8

[bias]
drain_voltage_v = 0.8
currents_a = [0.5e-6, 0.8e-6, 1.2e-6, 1.8e-6, 2.7e-6, 4e-6]  # a trend needs five
gate_from_v = 0                      # the gate voltages that the search may try
gate_to_v = 1.75                     # the transconductance is measured a little beyond
"""

LINEAR_POINTS = f"""{_LOW_VOLTAGE_LIMITS}
[sweep]
start_v = 0
stop_v = 1.75
step_v = 0.01
drain_voltage_v = 0.05

[bias]
drain_voltage_v = 0.05               # held at the device, whatever its filter drops
# From a little below the threshold voltage upwards.
gate_voltages_v = [0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7]
"""

# What is recorded at each point.

BAND = """
# The rate, the record's length and the filters follow from the band that you want to see.
[spectrum]
band_hz = [2, 2000]
"""

TONE = """
# The sine that measures the drain's impedance and the transconductance.
[tone]
samples_per_cycle = 34
cycles = 10000
"""


def sampled_spectrum(preset: str) -> str:
    return f"""
[spectrum]
preset = "{preset}"                    # "stitched" reaches down to about 1 Hz; or "thesis"
rate_hz = 333333.33
block = 2048
blocks = 1000
window = "hann"

# To keep a trace for the search for single traps, where the spectrum shows one:
# [trace]
# rate_hz = 20000
# seconds = 10
# only_with_bump = true

# To end each point when it is precise enough, instead of after `blocks`:
# [precision]
# nf = 0.03
# max_seconds = 60
"""


ANALYSER_SPECTRUM = """
[spectrum]
blocks = 1000                        # the averages on the widest span
"""

# The self-test.

CHECK = """
# A resistor in place of the transistor, whose noise is known.
[check]
"""

STOP_ON_FAILURE = "stop_on_failure = true               # measure no device after a failed test\n"


def check_resistor(kilohms: int) -> str:
    return f"resistance_ohm = {kilohms}e3".ljust(37) + "# give its measured value\n"


# The devices.

SIMULATED_OXIDE = "oxide_thickness_nm = 20"
# Any value here would give a trap density that looks right.
UNKNOWN_OXIDE = "# oxide_thickness_nm = 4             # give your own, for the trap density"


def device(polarity: str, width_um: int, length_um: int, oxide: str) -> str:
    return f"""
[[devices]]
name = "{polarity}_{width_um}x{length_um}"
polarity = "{polarity}"
width_um = {width_um}
length_um = {length_um}
{oxide}
"""
