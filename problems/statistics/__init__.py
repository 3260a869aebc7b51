"""Statistics and sensitivities, whose true values come from methods that share no code with sdegen.

A build costs more than a solve, so cases share models, and each selects its own observables.
"""

from problems.statistics import (
    gaussian,
    heston,
    networks,
    options,
    passages,
    rates,
    risk,
    wells,
)

_KINDS = options, heston, rates, passages, networks, gaussian, wells, risk
STATISTICS = {name: case for kind in _KINDS for name, case in kind.CASES.items()}
TOLERANCES = {name: tolerance for kind in _KINDS for name, tolerance in kind.TOLERANCES.items()}
