"""What all routines of one model share: the graph, the emitter and the meaning of each symbol."""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from sdegen.lowering.emission.emit import Emitter
from sdegen.lowering.graph import Graph, Value
from sdegen.lowering.schedule import Store
from sdegen.lowering.tables import TableLowering
from sdegen.lowering.translate import Translator
from sdegen.model.symbols import Slot, slot
from sdegen.symbolic.algebra.definitions import Definitions
from sdegen.symbolic.ito import ItoForm
from sdegen.symbolic.steps.boundary import Interval

_POINTERS = {"group": "g", "noise": "w", "constants": "c"}  # as the routines name their arguments


class Context:
    """`plain` translates every symbol except the states. Each routine binds those itself."""

    def __init__(self, ito: ItoForm) -> None:
        self._model = model = ito.model
        self.graph = Graph()
        self.emitter = Emitter(self.graph)
        self._named = {
            name: self.graph.load(f"c->parameter[{j}]", varies=False)
            for j, name in enumerate(model.parameters)
        }
        self._named[model.time] = self.graph.load("g->time", varies=True)
        self.tables = TableLowering(self.graph, model.tables)
        self.plain = Translator(self.graph, self._resolve, self.tables, ito.multipliers)
        for name, value in ito.definitions.items():
            self._named[name] = self.plain(value)
        self.states = [slot("x", i) for i in range(len(model.states))]

    def within(
        self, ranges: Sequence[Interval], *, any_norm: bool = False, places: Sequence[Slot] = ()
    ) -> Translator:
        """A translator that sees the state, or else `places`, clipped to `ranges`."""
        pairs = zip(ranges, places or self.states, strict=True)
        values = dict(
            zip(self._model.states, (self.plain(r.clip(x)) for r, x in pairs), strict=True)
        )
        return self.plain.binding(values, any_norm=any_norm)

    def _resolve(self, symbol: sp.Symbol) -> Value:
        if symbol in self._named:
            return self._named[symbol]
        place = f"{_POINTERS[symbol.home]}->{symbol.name}"
        return self.graph.load(place, varies=symbol.home != "constants")


def defining(definitions: Definitions, outer: Translator) -> Translator:
    """A translator that extends `outer` with these definitions."""
    values: dict[sp.Symbol, Value] = {}
    translate = outer.binding(values)
    for name, value in definitions.items():
        values[name] = translate(value)
    return translate


def each(array: str, values: Iterable[Value], first: int = 0) -> list[Store]:
    """The stores that fill an array, from this index on."""
    return [Store(f"{array}[{i}]", value) for i, value in enumerate(values, first)]


def stores_of(values: Mapping[Slot, sp.Expr], translate: Translator) -> list[Store]:
    """The stores that fill these slots of the group."""
    return [Store(f"g->{place.name}", translate(value)) for place, value in values.items()]
