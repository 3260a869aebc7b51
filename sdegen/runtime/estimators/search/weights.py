"""How much each term's variance counts against the tolerance, under each design."""

import functools
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from .allocation import Costs
from .assessment import Assessment
from .bias import NOISE_ALLOWANCE
from .terms import Design, Kind, Term

_AIM = 0.97  # of the room. Aiming at all of it would stop on the variances that came out low.
_LEAST_ROOM = 0.1  # of the tolerance, that is planned for whatever the bias
_KNOWN_GAP = 0.7  # tolerances. Only a gap with less noise is likely to stay as large as it is.
# Weights in the bias, from the finest level back. The second is a check; the last shows the order.
_APART = (1.0, 0.3, 1.0, 0.2)


class Choices(NamedTuple):
    """Some designs, and the terms that they may need. Arrays are by design and term."""

    designs: tuple[Design, ...]
    terms: list[Term]
    in_answer: Array
    used: Array  # in the answer, or as the last difference, which witnesses that paths converge
    # Two ways to read the bias: from the last two differences, and from levels apart.
    ways: Array  # by way first: the weight of the term's variance in the bias's


@functools.lru_cache(maxsize=128)
def choices_of(designs: tuple[Design, ...], coarsest: int) -> Choices:
    """With no term below the level `coarsest`."""
    terms = sorted(
        {term for design in designs for term in _possible_terms(design) if term.level >= coarsest}
    )
    rows = {term: row for row, term in enumerate(terms)}
    in_answer, witness = np.zeros((2, len(designs), len(terms)), dtype=bool)
    chained, apart = ways = np.zeros((2, len(designs), len(terms), 1, 1))
    for number, design in enumerate(designs):
        in_answer[number, [rows[term] for term in design.terms]] = True
        last, before = (rows[Term(design.finest - back, Kind.DIFFERENCE)] for back in (0, 1))
        witness[number, last] = True
        chained[number, last] = chained[number, before] = 1
        if design.base < design.finest:
            apart[number] = chained[number]
        else:
            for back, weight in enumerate(_APART):
                if (term := Term(design.finest - back, design.single)) in rows:
                    apart[number, rows[term]] = weight
        if design.plain:
            chained[number] = apart[number]
    return Choices(designs, terms, in_answer, in_answer | witness, ways)


def _possible_terms(design: Design) -> list[Term]:
    finest = design.finest
    terms = [*design.terms, Term(finest, Kind.DIFFERENCE), Term(finest - 1, Kind.DIFFERENCE)]
    return terms + [
        Term(finest - back, design.single) for back in (1, 2, 3) if design.base == finest
    ]


def bias_weights(choices: Choices, samples: Costs) -> Array:
    """By design, term and time: the weight of the term's variance in the bias's.

    The bias is read from the last two differences or, where those cost more, from levels apart.
    """
    ways, in_answer = choices.ways, choices.in_answer[:, :, None, None]
    # The answer needs most of its own terms' paths anyway.
    effort = np.sqrt(samples.effort) / np.where(in_answer, 4.0, 1.0)
    costs = (np.sqrt(ways) * effort).sum(axis=2, keepdims=True).max(axis=-1, keepdims=True)
    return np.where(costs[1] < costs[0], ways[1], ways[0])


def room_weights(
    choices: Choices, in_bias: Array, samples: Costs, found: Assessment, quantiles: Array
) -> Array:
    """By design, term, time and observable: a variance's weight in the square of the room."""
    evidence, bias, finest = found.evidence, found.evidence.bias, found.design.finest
    designs, in_answer = choices.designs, choices.in_answer
    finer = np.array([design.finest > finest for design in designs])[:, None, None, None]
    expected = np.fmax(evidence.expected / found.tolerance, 0) / np.where(finer, bias.ratio, 1)
    room = _AIM * np.maximum(1 - expected, _LEAST_ROOM)
    # Both the answer's interval and the allowance for noise in the bias shrink as paths are added.
    usual = (NOISE_ALLOWANCE + 0.5) / (bias.ratio**2 - 1)
    seen = np.fmin((bias.size - evidence.expected) / evidence.gap_noise, 1.5 * usual)
    unknown = finer | (evidence.gap_noise > _KNOWN_GAP * found.tolerance)
    allowance = np.maximum(np.where(unknown, 0, seen), usual)
    parts = (in_answer * quantiles[:, None] ** 2)[:, :, None, None], in_bias * allowance**2
    # (x + y)² is the least of x²/θ + y²/(1 - θ), at θ = x / (x + y).
    share: Array | float = 0.75
    effort = np.maximum(samples.effort, 1e-100)
    for _ in range(2):
        weights = parts[0] / share + parts[1] / (1 - share)
        variances = np.sqrt(effort / np.maximum(weights, 1e-100))
        x, y = (np.sqrt((part * variances).sum(axis=1, keepdims=True)) for part in parts)
        share = np.minimum(np.maximum(x / (x + y), 0.05), 0.95)
    return (parts[0] / share + parts[1] / (1 - share)) / room**2
