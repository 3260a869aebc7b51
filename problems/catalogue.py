"""The problems by name, and the tolerance at which each is measured.

Those of `stiff`, `structured`, `dense` and `large_counts` are left out, as their true values take
seconds.
So are those of `long_run` and `distributions`, which have no finite times or have an axis,
and those of `rare`, which plain Monte Carlo cannot reach.
"""

from problems import complex_modes, events, held_out, jumps, statistics, tables, traps
from problems.exact import EXACT
from problems.standard import STANDARD

MAIN = STANDARD | EXACT
CASES = MAIN | held_out.HELD_OUT | traps.TRAPS | events.EVENTS | jumps.JUMPS | tables.TABLES
CASES |= statistics.STATISTICS | complex_modes.COMPLEX_MODES

# At each, plain Monte Carlo with a search for its steps takes a few seconds of one core.
TOLERANCES = {
    "linear": 5e-4,
    "additive": 5e-3,
    "landau 1": 5e-3,
    "landau 2": 5e-3,
    "duffing": 0.03,
    "heston 1": 0.035,
    "heston 2": 0.35,
    "heston 3": 0.25,
    "asian": 0.04,
    "noncommutative": 2e-3,
    "black-scholes": 0.06,
    "tail probability": 2e-3,
    "kubo": 7e-3,
    "cir": 6e-3,
    "wright-fisher": 4e-4,
    "dry friction": 7e-3,
    "gompertz": 2e-3,
    "shifted landau": 5e-3,
}
TOLERANCES |= held_out.TOLERANCES | traps.TOLERANCES | events.TOLERANCES
TOLERANCES |= (
    jumps.TOLERANCES | tables.TOLERANCES | statistics.TOLERANCES | complex_modes.TOLERANCES
)
