"""The schemes. templates/engine/schemes.pxi takes a step of each."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from .description import Description
from .motions import Motion

# The first is the default.
SchemeName = Literal["taylor2", "euler", "implicit", "splitting", "exponential", "exact", "leap"]


class Orders(NamedTuple):
    """Limits on the weak order that a search takes its levels to have."""

    presumed: float  # until they show another
    highest: float  # that they are believed to show


class Scheme(NamedTuple):
    """What the kernel and the search need to know of one."""

    regular: Orders
    irregular: Orders  # with bounds, switches, walls or bridges
    second_order: bool = False  # it reads the order 2 terms, and has its own steps near bounds
    has_areas: bool = False  # it has variates that stand in for Lévy's, or for a part of them
    noncommuting: Orders | None = None  # if they are lower where the noises do not commute
    with_parabolas: Orders | None = None  # or where it follows monitors that have no noise
    solves: bool = False  # linear systems, for which it needs the Jacobian and the fast modes
    # Whether a search should look at it for a model. It then has a file in search/schemes.
    suits: Callable[[Description], bool] | None = None
    remark: str = ""  # under a printed result


SCHEMES: dict[SchemeName, Scheme] = {
    "taylor2": Scheme(Orders(1.25, 1.8), Orders(1, 1.5), second_order=True, has_areas=True),
    "euler": Scheme(Orders(1, 1), Orders(1, 1)),
    "implicit": Scheme(
        Orders(0.75, 1.5),
        Orders(0.75, 1),
        solves=True,
        suits=lambda model: model.solvable,
        remark="Implicit steps, for a stiff model.",
    ),
    "splitting": Scheme(
        Orders(2, 2),
        Orders(1, 1.5),
        has_areas=True,
        noncommuting=Orders(1, 1),
        with_parabolas=Orders(1, 1.5),  # the kicks bend a path within the step
        suits=lambda model: model.splitting_operations > 0,
        remark="Splitting steps, of order 4 in the drift.",
    ),
    "exponential": Scheme(
        Orders(1, 1.8),
        Orders(0.75, 1),
        suits=lambda model: model.may_be_stiff and not model.monitored,
        remark="Exponential steps, which take the linear part exactly.",
    ),
    # It stands for another's routine; see runtime/paths/exact_steps.py. The orders are those of
    # finite differences, which alone leave a bias.
    "exact": Scheme(
        Orders(1.25, 1.8),
        Orders(1, 1.5),
        suits=lambda model: (
            not (model.exact_jumps or (model.monitored and Motion.OTHER in model.motions))
        ),
        remark="Exact steps.",
    ),
    "leap": Scheme(
        Orders(1.25, 1.8),
        Orders(1, 1.5),
        suits=lambda model: model.may_leap,
        remark="Leaps of many jumps, with exact jumps where a species is scarce.",
    ),
}
SCHEME_NAMES = tuple(SCHEMES)  # by the kernel's number for each
