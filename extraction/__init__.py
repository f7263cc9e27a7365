"""Correction, fits, derived parameters and pooling: records in, records out."""

from ._campaign._derived import held_exponent, with_nf
from ._campaign._devices import FittedDevice, analyse_device
from ._campaign._digest import Digest, digest_devices, digest_points, trusted
from ._campaign._join import Fitted, join_results
from ._campaign._one_bias import at_least_body_bias, in_linear_region, passed_on
from ._campaign._parts import analyse_points
from ._campaign._points import is_precise
from ._campaign._self_test import analyse_check
from ._campaign._total import PointNoise, point_noise
from ._campaign._traps._follow import follow_traps
from ._campaign._traps._trace import analyse_trace
from ._correction._choice import matching_calibration, require_one_gain_like, require_same_chain
from ._correction._correct import Corrected, correct
from ._spectrum._bump import has_bump
from ._spectrum._channel_white import channel_white
from ._spectrum._curves import check_view, spectrum_view, sweep_view, unfitted_view
from ._spectrum._fit import fit_corrected
from ._spectrum._lines import Spur, list_spurs
from ._spectrum._model import power_law_mean
from ._spectrum._user_model import chosen_model
from ._spice._die_means import with_die_means
from ._spice._kf_card import fit_card
from ._spice._ngspice import CardBias, CardNoise, Evaluator, LeftOut, Ngspice, NgspiceError
from ._spice._points import choose_card_points
from ._spice._unified._compared import confirm_unified
from ._spice._unified._fit import fit_unified
from ._sweep._fit import fit_sweep, sweep_transconductance
from ._telegraph._check import check_telegraph
from ._telegraph._fit import fit_telegraph
from ._telegraph._record import telegraph_in_record

__all__: list[str] = []
