"""Networks with so many jumps that a search leaps. Their true values share no code with sdegen."""

from problems.case import LazyCases
from problems.large_counts import cells, epidemics, populations

_LISTED = epidemics.LISTED | cells.LISTED | populations.LISTED
LARGE_COUNTS = LazyCases({name: build for name, (build, _) in _LISTED.items()})
TOLERANCES = {name: tolerance for name, (_, tolerance) in _LISTED.items()}
