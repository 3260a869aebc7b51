"""Problems with events, walls and quantities of the path, one file for each kind."""

from problems.events import neurons, options, passages, quantities, resets, walls

EVENTS = passages.PASSAGES | neurons.NEURONS | options.OPTIONS | walls.WALLS | resets.RESETS
EVENTS |= quantities.QUANTITIES
TOLERANCES = {
    name: tolerance
    for kind in (passages, neurons, options, walls, resets, quantities)
    for name, tolerance in kind.TOLERANCES.items()
}
