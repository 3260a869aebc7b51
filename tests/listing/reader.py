"""Evaluates the text of a listing, as its reader would."""

import functools
import math
import re

from sdegen.listing.compose import listing

UNWRAPPED = 10**9
FUNCTIONS = vars(math) | {
    **{"Abs": abs, "Max": max, "Min": min, "Mod": lambda a, b: a % b, "ceiling": math.ceil},
    **{"sign": lambda a: (a > 0) - (a < 0), "Heaviside": lambda a: (a > 0) + (a == 0) / 2},
    **{"sech": lambda a: 1 / math.cosh(a), "norm": lambda *entries: max(map(abs, entries))},
}
_NAMED = re.compile(r"(?:L\S* )?(?:[bde]|[σc][\w⊥]*)\[[^]]+\]|\bu\d+\b")


def sections_of(derivation):
    """By title, the right side of each equation by its left side."""
    found = {}
    for section in listing(derivation, full=True, width=UNWRAPPED).split("\n\n"):
        title, *lines = section.splitlines()
        sides = (line.removeprefix("  where").partition(" = ") for line in lines)
        found[title.partition(" (")[0]] = {left.strip(): right for left, _, right in sides if right}
    return found


class Reader:
    """At one point, which gives the states, the parameters, t and any thresholds."""

    def __init__(self, derivation, point):
        self.sections = sections_of(derivation)
        self.equations = {k: v for section in self.sections.values() for k, v in section.items()}
        self.point, self.named = point, functools.cache(self._named)

    def value(self, text, **names):
        code = _NAMED.sub(lambda found: f"named({found[0]!r})", text)
        return eval(code, FUNCTIONS | self.point | names | {"named": self.named})

    def coefficient(self, of, increment):
        """In the differential `of`, of dt or of a noise that is independent or drives it itself."""

        def unit(found):
            return ("*" if found[1] else "") + str(int(found[2] == increment))

        text = re.sub(r"((?<![-+]) )?\b(dt\b|d[MVW]\d*⊥?)", unit, self.equations[of])
        return self.value(text)

    def _named(self, name):
        if name in self.point:
            return self.point[name]
        if name in self.equations:
            return self.value(self.equations[name])
        vector, state = name[:-1].split("[")
        if vector == "b":
            return self.coefficient(f"d{state}", "dt")
        if vector[0] == "c":
            k = vector[1:]
            return self.named(f"L0 σ{k}[{state}]") + self.named(f"L{k} b[{state}]")
        if vector[0] == "σ":
            noise = f"d{vector[2:]}" if vector[1] == "_" else f"dW{vector[1:]}"
            names = [noise, f"{noise}⊥", *["dW"] * (vector == "σ1")]
            return sum(self.coefficient(f"d{state}", name) for name in names)
        return 0  # a term that is left out
