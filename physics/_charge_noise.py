"""A long channel's noise in any region, from the charges at its ends (see `_inversion`).

Each form is the sum over the channel's slices, whose lengths go as (2q + 1)·dq.
"""

import numpy as np

from ._constants import Array, Same, Values
from ._inversion import channel_current, mean_charge


def uneven_channel_factor(source: Values, drain: Values) -> Array:
    """K: the traps' S_Vg over S_Vfb. It is 1 for an even channel, and grows in saturation."""
    rise = 2 * (source - drain) / (1 + 2 * drain)
    return np.asarray((1 + source + drain) / (1 + 2 * drain) * np.log1p(rise) / rise)


def number_fluctuation_factor(uneven: Values, omega: Values, id_over_gm: Values) -> Array:
    """S_Vg/S_Vfb = K + 2Ω·I_D/g_m + (Ω·I_D/g_m)², for Ω in 1/V and I_D/g_m in V.

    With K = 1 this is the form of Ghibaudo et al., "Improved analysis of low frequency noise in
    field-effect MOS transistors".
    """
    correlated = omega * id_over_gm
    return np.asarray(uneven + 2 * correlated + correlated**2)


def access_noise(resistance_noise: Values, current: Values, drain_voltage: Values) -> Array:
    """S_Id/I_D² = S_R·(I_D/V_DS)² in the linear region, from the access resistance's S_R."""
    return np.asarray(resistance_noise * (current / drain_voltage) ** 2)


def mean_reciprocal_charge(source: Same, drain: Same, drop: Same) -> Same:
    """The mean of 1/q along the channel, to which S_Id/I_D² is proportional in Hooge's model.

    See Hooge, "1/f noise is no surface effect". The mean grows without bound beyond saturation, so
    callers cap `drop` at `saturation_drop`.
    """
    return drop / channel_current(source, drain)


def thermal_noise_over_shot(source: Same, drain: Same) -> Same:
    """The channel's thermal noise, 4kT·(I_spec/φt)·⟨q⟩, over 2e·I_D.

    It is 1 in saturated weak inversion, and 2φt/V_DS for a resistor. Written against the measured
    current, it holds under mobility reduction too.
    """
    return 2 * mean_charge(source, drain) / channel_current(source, drain)
