"""ngspice as the evaluator of a kit's card. Enter at `Evaluator`.

`_run` runs a netlist, `_circuits` writes the netlists, and `_batches` shares biases among them.
`_curves` finds the gate voltage for a current, and `_basis` takes the flicker noise apart.
"""

from ._basis import unified_flicker
from ._evaluator import Evaluator
from ._run import Ngspice, NgspiceError
from ._values import CardBasis, CardBias, CardNoise, LeftOut
