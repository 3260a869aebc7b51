"""Problems with jumps, whose true values come from methods that share no code with sdegen."""

from problems.jumps import arrivals, networks, options

JUMPS = options.OPTIONS | arrivals.ARRIVALS | networks.NETWORKS
TOLERANCES = options.TOLERANCES | arrivals.TOLERANCES | networks.TOLERANCES
