"""The model that a solver was built for, with the compiled module that steps it."""

import functools
import json
import operator
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Self, TypeVar

from ...common.description import Axis, Description, Exported
from ...common.kernel_interface import Parameters, Settings
from .compiled import Compiled, Kernel

if TYPE_CHECKING:
    from ...common.tables import TableData
    from .graph import Graph
    from .plan import StatisticsPlan

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_BY_OBSERVABLE = (
    *("observables", "columns_of", "statistical", "random_observable"),
    *("smooth_observable", "may_jump", "value_range"),
)


class Model(Description):
    """Its `Description`, and what follows from that. A part is read when it is first needed."""

    compiled: Compiled
    caches: dict[Any, Any]  # by function; see `cached`
    _classes: dict[type, Any]
    idle_states: frozenset[int] = frozenset()  # these two tell of a model in narrowed.py
    question: Any = None

    # It is the key of caches, and stands for one solver.
    __hash__, __eq__ = object.__hash__, object.__eq__

    @classmethod
    def of(cls, compiled: Compiled) -> Self:
        """The model of this module."""
        fields, formulas, statistics, blocks = compiled.MODEL_TEXT.split("\n")
        callers_rounding = compiled.set_rounding(None)  # it would change the numbers
        try:
            plain = {name: _tuples(value) for name, value in json.loads(fields).items()}
        finally:
            compiled.set_rounding(callers_rounding)
        model = cls(**plain, formulas=formulas, statistics=statistics, blocks=blocks)
        model.compiled, model.caches, model._classes = compiled, {}, {}
        return model

    @cached_property
    def graph(self) -> "Graph":
        """Its expressions."""
        from .graph import Graph

        names = self.states, tuple(self.parameters), tuple([table[0] for table in self.tables])
        return Graph(*names, **json.loads(self.formulas))

    @cached_property
    def plan(self) -> "StatisticsPlan":
        """How its statistics follow from means, if it has any."""
        from .plan import StatisticsPlan

        return StatisticsPlan(self.statistics, self.graph)

    @cached_property
    def observable_names(self) -> tuple[str, ...]:
        """Each once, however many rows it has."""
        return tuple(dict.fromkeys(self.observables))

    @cached_property
    def axis_of(self) -> dict[str, Axis]:
        """By observable that has one."""
        return {name: Axis(*fields) for name, fields in self.axes}

    def roots_of(self, row: int) -> tuple[int, ...]:
        """The nodes of its columns in the `graph`."""
        return tuple([self.graph.columns[column] for column in self.columns_of[row]])

    def rows_by_name(self, rows: Iterable[int]) -> dict[str, list[int]]:
        """These rows, gathered into their observables."""
        found: dict[str, list[int]] = {}
        for row in rows:
            found.setdefault(self.observables[row], []).append(row)
        return found

    @cached_property
    def sensitive(self) -> bool:
        """Whether some observable is a sensitivity, which may need finite differences."""
        return bool(self.statistics) and any(witness for _, witness in self.plan.features.values())

    @cached_property
    def observes_conditions(self) -> bool:
        """Whether some column takes a few fixed values."""
        sources = self.plan.sources.values() if self.statistics else ()
        has_laws = bool(self.statistics and self.plan.laws)
        return has_laws or any(self.value_range) or any(source.value_range for source in sources)

    @cached_property
    def default_tables(self) -> "dict[str, TableData]":
        """By name."""
        if not self.tables:
            return {}
        from .tables import unpacked_tables

        return unpacked_tables(self.tables, self.compiled.TABLE_DATA)

    def kernel(self, settings: Settings) -> Kernel:
        """A new one, ready to run."""
        kernel = self.compiled.Kernel(settings.parameters)
        kernel.configure(settings)
        return kernel

    def exported_at(self, parameters: Parameters) -> Exported:
        """As the kernel computes it."""
        return Exported._make(self._in_parts(self.compiled.Kernel(parameters).exported()))

    def state_bounds(self, parameters: Parameters) -> list[tuple[float, float]]:
        """By state: its lower and upper bound, which may be infinite."""
        exported = self.exported_at(parameters)
        return list(zip(exported.lower_bounds, exported.upper_bounds, strict=True))

    def observing(self, rows: list[int]) -> Self:
        """With these of its observables, which may repeat, in place of all."""
        pick = operator.itemgetter(*rows, 0)
        model = self._replace(**{name: pick(getattr(self, name))[:-1] for name in _BY_OBSERVABLE})
        vars(model).update(vars(self), caches={})
        return model

    def public_class(self, base: type[_Value]) -> type[_Value]:
        """This solver's own subclass. A pickle names it through the solver, which others have."""
        if base not in self._classes:
            members = {"__module__": self.compiled.SOLVER_NAME, "__doc__": base.__doc__}
            subclass = type(base.__name__, (base,), {**members, "_model": self})
            self._classes.setdefault(base, subclass)
        return self._classes[base]

    @cached_property
    def _in_parts(self) -> Callable[[list[float]], Any]:
        ends = pairwise(accumulate(self.exported_sizes, initial=0))
        return operator.itemgetter(*[slice(*pair) for pair in ends])


def cached(
    function: Callable[Concatenate[Model, _Arguments], _Value],
) -> Callable[Concatenate[Model, _Arguments], _Value]:
    """Keeps the last values of a function of a model, in that model."""

    @functools.wraps(function)
    def call(model: Model, /, *arguments: Any) -> Any:
        if (cache := model.caches.get(function)) is None:
            # A key that holds the parameters keeps their tables alive, and those may be large.
            bulky = model.tables and "parameters" in function.__annotations__
            remember = functools.lru_cache(4 if bulky else 32, typed=True)
            cache = model.caches[function] = remember(functools.partial(function, model))
        return cache(*arguments)

    return call  # type: ignore[return-value]


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if type(value) is list else value
