"""Device and noise equations. No I/O."""

from ._all_regions import (
    charge_sheet_current,
    charge_sheet_flicker_noise,
    charge_sheet_transconductance,
    charge_sheet_white_noise,
)
from ._amplifier import (
    MOST_AREA,
    MOST_CURRENT,
    STRONG_LEVELS,
    TAIL_VOLTAGE,
    WEAK_LEVEL,
    Demand,
    SizedAmplifier,
    least_supply,
    size_amplifier,
)
from ._amplifier_bias import (
    SaturatedBias,
    ideal_efficiency,
    ideal_thermal_factor,
    saturation_voltage,
)
from ._amplifier_card import bsim4_parameters
from ._bipolar import bipolar_base_noise, bipolar_voltage_noise, noise_efficiency_factor, shot_noise
from ._channel_noise import REFERENCE_HZ, SlicedChannel, flicker_noise, slice_channel, white_noise
from ._charge_noise import (
    access_noise,
    mean_reciprocal_charge,
    number_fluctuation_factor,
    thermal_noise_over_shot,
    uneven_channel_factor,
)
from ._charge_sheet import ChargeSheet
from ._constants import BOLTZMANN, CHARGE, Array, Values, resistor_current_noise, thermal_voltage
from ._flicker import (
    flicker_current_noise,
    flicker_voltage_noise,
    kf_at_bias,
    kf_flicker_noise,
    kf_from_nf,
    nf_from_kf,
    spice_flicker_divisor,
)
from ._gate_referred import gate_referred_current_noise, gate_referred_voltage_noise
from ._induced_gate import FetNoise, junction_fet_noise, mos_fet_noise
from ._inversion import (
    channel_current,
    charges_from_current,
    charges_from_sum,
    charges_from_y_function,
    drop_between,
    mean_charge_share,
    saturation_drop,
    source_charge,
)
from ._noise_factor import best_source_resistance, minimum_noise_factor, noise_factor
from ._presets import PRESETS, Preset
from ._process import N_PROCESS, P_PROCESS, Process
from ._strong_inversion import (
    linear_flicker_factor,
    saturation_flicker_factor,
    strong_inversion_current,
    strong_inversion_flicker_factor,
    strong_inversion_transconductance,
    strong_inversion_white_noise,
)
from ._surface_states import nf_from_surface_states, surface_states_from_nf
from ._thermal import (
    available_noise_power,
    channel_white_noise,
    gate_series_noise,
    gate_series_resistance,
    gate_shunt_conductance,
    gate_shunt_noise,
    resistor_voltage_noise,
    saturation_white_noise,
)
from ._traps import (
    active_traps_per_decade,
    inversion_flicker_factor,
    nf_from_trap_density,
    oxide_capacitance,
    trap_density_from_nf,
)
from ._weak_inversion import (
    threshold_current,
    weak_inversion_current,
    weak_inversion_transconductance,
    weak_inversion_white_noise,
)

__all__ = [
    "BOLTZMANN",
    "CHARGE",
    "PRESETS",
    "FetNoise",
    "Preset",
    "Process",
    "available_noise_power",
    "best_source_resistance",
    "bipolar_base_noise",
    "bipolar_voltage_noise",
    "channel_white_noise",
    "charge_sheet_current",
    "charge_sheet_flicker_noise",
    "charge_sheet_transconductance",
    "charge_sheet_white_noise",
    "flicker_current_noise",
    "flicker_voltage_noise",
    "gate_referred_current_noise",
    "gate_referred_voltage_noise",
    "gate_series_noise",
    "gate_series_resistance",
    "gate_shunt_conductance",
    "gate_shunt_noise",
    "inversion_flicker_factor",
    "junction_fet_noise",
    "kf_at_bias",
    "kf_flicker_noise",
    "kf_from_nf",
    "linear_flicker_factor",
    "minimum_noise_factor",
    "mos_fet_noise",
    "nf_from_kf",
    "nf_from_surface_states",
    "nf_from_trap_density",
    "noise_efficiency_factor",
    "noise_factor",
    "oxide_capacitance",
    "resistor_current_noise",
    "resistor_voltage_noise",
    "saturation_flicker_factor",
    "saturation_white_noise",
    "shot_noise",
    "strong_inversion_current",
    "strong_inversion_flicker_factor",
    "strong_inversion_transconductance",
    "strong_inversion_white_noise",
    "surface_states_from_nf",
    "thermal_voltage",
    "threshold_current",
    "trap_density_from_nf",
    "weak_inversion_current",
    "weak_inversion_transconductance",
    "weak_inversion_white_noise",
]
