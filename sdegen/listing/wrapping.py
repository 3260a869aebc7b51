"""Breaks a long line at its loosest operators. `textwrap` knows neither those nor wide letters."""

import re
import unicodedata
from collections.abc import Container, Iterator

# A break goes where a pattern matches, at a cost in shares of a line's width.
_FORMULA_BREAKS = {
    r"(?<=[,:] )|(?=(?<= )(?:if|else|and|or) )": 0.0,
    r"(?<= )(?=[-+] )": 0.05,
    r"(?<= )(?=[<>=←])": 0.4,
    r"(?<![*(])(?=[*/])": 0.8,
    r"(?<= )": 1.4,
}
_PROSE_BREAKS = {r"(?<= )": 0.0, r"(?<![*(])(?=[*/])": 0.6}
_BRACKET_COST, _BRACKET_COST_IN_PROSE = 0.7, 0.2
_DEEPEST_INDENTED = 4


def columns(text: str) -> int:
    """The number of terminal columns that `text` fills."""
    return len(text) if text.isascii() else sum(map(_columns_of, text))


def wrapped(start: str, text: str, indent: int, width: int, prose: bool = False) -> Iterator[str]:
    """`text` after `start`. Further lines begin at `indent`, or deeper within brackets."""
    if columns(start) + columns(text) <= width:
        yield start + text
        return
    costs, depths = _break_costs(text, prose)
    at = 0
    while at < len(text):
        last = _last_that_fits(text, at, room := width - columns(start))
        end = last
        choices = [position for position in range(at + 1, last + 1) if position in costs]
        if choices and last < len(text) and _fits_a_line(text, choices[-1], costs, width - indent):
            end = min(choices, key=lambda position: costs[position] + (last - position) / room)
        yield (start + text[at:end]).rstrip()
        nested = 0 if prose else 2 * min(depths[end - 1], _DEEPEST_INDENTED)
        start, at = " " * min(indent + nested, width // 2), end


def _break_costs(text: str, prose: bool) -> tuple[dict[int, float], list[int]]:
    """By position: the cost of a break before it, and how many brackets are open after it."""
    depths, depth, within = [], 0, False
    for letter in text:
        if letter in '"‖':
            within = not within
        elif not within:
            depth = max(depth + (letter in "([") - (letter in ")]"), 0)
        depths.append(depth + within)
    costs: dict[int, float] = {}
    per_bracket = _BRACKET_COST_IN_PROSE if prose else _BRACKET_COST
    for pattern, cost in (_PROSE_BREAKS if prose else _FORMULA_BREAKS).items():
        for found in re.finditer(pattern, text):
            costs.setdefault(found.start(), cost + per_bracket * depths[found.start() - 1])
    return costs, depths


def _fits_a_line(text: str, at: int, breaks: Container[int], room: int) -> bool:
    """Whether the word that starts at `at` fits on a line. If not, a break before it is no use."""
    last = _last_that_fits(text, at, room)
    return last == len(text) or any(position in breaks for position in range(at + 1, last + 1))


def _last_that_fits(text: str, at: int, room: int) -> int:
    """The end of the text from `at` that fits in `room`: at least one letter, and any spaces."""
    for end in range(at, len(text)):
        room -= _columns_of(text[end])
        if room < 0 and end > at and text[end] != " ":
            return end
    return len(text)


def _columns_of(letter: str) -> int:
    if unicodedata.combining(letter):
        return 0
    return 2 if unicodedata.east_asian_width(letter) in "WF" else 1
