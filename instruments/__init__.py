"""The roles that instruments fill. The public names are what a driver of your own needs."""

from ._bench import ROLE_NAMES, Bench, DriverOptions, Instrument, WallClock
from ._conformance import check_driver
from ._functions._driver import FunctionsOptions, load_function
from ._keithley._2400 import Keithley2400Options
from ._keithley._2450 import Keithley2450Options
from ._keithley._2600 import Keithley2600Options
from ._keysight_b2900 import KeysightB2900Options
from ._manual import ManualPreamplifierOptions
from ._nidaq._options import NiDaqOptions
from ._registry import drivers
from ._roles import (
    Amplifier,
    Analyser,
    BenchError,
    Clock,
    Digitiser,
    DigitiserInput,
    Fixture,
    Hookup,
    Output,
    Preamplifier,
    PreamplifierRange,
    Reading,
    ReadySpectrum,
    SampleBlock,
    Sampling,
    SourceMeter,
    Stimulus,
    Switch,
    Switches,
    TransientError,
)
from ._srs._sr560 import SR560Options
from ._srs._sr570 import SR570Options, sr570_ranges
from ._srs._sr785 import SR785Options
from ._transcript import transcribing

__all__ = [
    "BenchError",
    "DriverOptions",
    "Hookup",
    "PreamplifierRange",
    "Reading",
    "ReadySpectrum",
    "Sampling",
    "TransientError",
    "check_driver",
]
