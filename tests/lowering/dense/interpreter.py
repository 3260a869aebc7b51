"""Runs a program's routines on one path in Python, which spares a test the C compiler."""

import functools
import math
from collections import defaultdict

import numpy as np

from sdegen.common.kernel_interface import RuleSettings
from sdegen.lowering.lower import lower
from sdegen.lowering.program import Code


def norm_add(kind, total, size):
    return total + size**kind if kind else max(total, size)


FUNCTIONS = {
    **{
        "v" + name: getattr(np, name)
        for name in ["abs", "exp", "log", "log1p", "sin", "cos", "tanh", "sqrt"]
    },
    **{"splat": np.float64, "first_lane": np.float64, "INFINITY": math.inf, "NAN": math.nan},
    **{"less": np.less, "less_equal": np.less_equal, "equal": np.equal, "vpow": np.power},
    **{"vmax_or_nan": np.maximum, "vmin_or_nan": np.minimum, "norm_add": norm_add},
    "vmax": lambda a, b: a if a > b else b,
    "vmin": lambda a, b: a if a < b else b,
    "vmax_abs": lambda a, b: max(abs(a), abs(b)),
    "where": lambda mask, a, b: a if mask else b,
    "recip": lambda a: 1 / np.float64(a),
    "inverse_root": lambda a: 1 / np.sqrt(a),
    "finer_grid": lambda grid, amount: grid,  # only events read it, and none is run here
    "norm_root": lambda kind, total: np.sqrt(total) if kind == 2 else total,
}


class Struct:
    """A field that nothing has set is an array of NaN."""

    def __getattr__(self, field):
        setattr(self, field, defaultdict(lambda: math.nan))
        return getattr(self, field)


def source_of(lines, depth=0):
    for line in lines:
        if isinstance(line, Code):
            statement = line.code.replace("->", ".").removeprefix("lanes ").removeprefix("mask ")
            yield "    " * depth + (statement if "=" in statement else "pass")
        else:
            yield "    " * depth + f"for {line.counter} in range({line.start}, {line.stop}):"
            yield from source_of(line.lines, depth + 1)


class Machine:
    def __init__(self, routines, arrays):
        self.g, self.w, self.c = Struct(), Struct(), Struct()
        vars(self.c).update(dict.fromkeys([*RuleSettings._fields, "mirror"], math.nan))
        self.sources = {
            routine.name: "\n".join(line for part in routine.parts for line in source_of(part))
            for routine in routines
        }
        data = {array.name: eval(f"[{', '.join(array.entries)}]", FUNCTIONS) for array in arrays}
        self._names = FUNCTIONS | data | {"g": self.g, "w": self.w, "c": self.c}
        self._code = functools.cache(lambda name: compile(self.sources[name], name, "exec"))

    def run(self, *names):
        with np.errstate(all="ignore"):
            for name in names:
                exec(self._code(name), self._names)


def machine_of(derivation):
    """With the model's default parameters, and its program."""
    program = lower(derivation)
    machine = Machine(program.routines, program.arrays)
    machine.program, machine.c.parameter = program, [*program.description.parameters.values()]
    return machine
