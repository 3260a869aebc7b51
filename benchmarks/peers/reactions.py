"""Two networks of mass action as plain data, for every solver to read."""

from typing import NamedTuple

PEOPLE, INFECTION, RECOVERY = 10**6, 0.5, 0.25


class Network(NamedTuple):
    """No reaction has two reactants of one species, so every convention gives the same rates."""

    reactions: list[tuple[float, list[str], list[str]]]  # a constant, reactants and products
    start: dict[str, int]
    horizon: float
    observed: str


def epidemic(cases: int, horizon: float, observed: str) -> Network:
    """The SIR model."""
    reactions = [(INFECTION / PEOPLE, ["S", "I"], ["I", "I"]), (RECOVERY, ["I"], ["R"])]
    return Network(reactions, {"S": PEOPLE - cases, "I": cases, "R": 0}, horizon, observed)


# The circadian oscillator of Vilar, Kueh, Barkai and Leibler (2002), with its rates per hour.
VILAR = Network(
    [
        (1, ["Da", "A"], ["Dpa"]),
        (1, ["Dr", "A"], ["Dpr"]),
        (50, ["Dpa"], ["Da", "A"]),
        (100, ["Dpr"], ["Dr", "A"]),
        (50, ["Da"], ["Da", "Ma"]),
        (0.01, ["Dr"], ["Dr", "Mr"]),
        (500, ["Dpa"], ["Dpa", "Ma"]),
        (50, ["Dpr"], ["Dpr", "Mr"]),
        (50, ["Ma"], ["Ma", "A"]),
        (5, ["Mr"], ["Mr", "Rp"]),
        (2, ["A", "Rp"], ["C"]),
        (1, ["C"], ["Rp"]),
        (10, ["Ma"], []),
        (0.5, ["Mr"], []),
        (1, ["A"], []),
        (0.2, ["Rp"], []),
    ],
    {"Da": 1, "Dr": 1} | dict.fromkeys(["Dpa", "Dpr", "Ma", "Mr", "A", "Rp", "C"], 0),
    horizon=40,
    observed="Rp",
)
