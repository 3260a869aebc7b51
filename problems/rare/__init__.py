"""Questions that plain sampling cannot reach, with true values that share no code with sdegen.

`RARE` and `MILD` have the same names. A mild case is the same model and method at a setting that
plain sampling does reach, and so checks the true value of its rare twin. Each case is made when
first looked up. The functions of each module make them at any other rarity.
"""

from functools import partial

from problems.case import LazyCases
from problems.rare import escapes, gaussian, jumps, networks, prices, settled, traps

_KINDS = prices, gaussian, jumps, networks, escapes, settled, traps
_SETTINGS = {name: own for kind in _KINDS for name, own in kind.SETTINGS.items()}
RARE = LazyCases({name: partial(own.build, own.rare) for name, own in _SETTINGS.items()})
MILD = LazyCases({name: partial(own.build, own.mild) for name, own in _SETTINGS.items()})
TOLERANCES = {name: own.tolerance for name, own in _SETTINGS.items()}
