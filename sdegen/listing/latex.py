"""Lays sections out as LaTeX, for a document that uses amsmath."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from sdegen.listing.labels import latex_text
from sdegen.listing.printers import formula_latex, phrase_text
from sdegen.listing.sections import Equation, Row, Section

_TOKENS = re.compile(r"\\[A-Za-z]+|\\.| [-+] |.")
_OPENING, _CLOSING = ("{", r"\left", r"\begin"), ("}", r"\right", r"\end")
_MOST_SIGNS = 60  # on a typeset line


def as_latex(sections: Sequence[Section], width: int) -> str:
    """An `align*` for each section. Source lines break only at spaces, which LaTeX ignores."""
    return "\n\n".join("\n".join(_lines(section, width)) for section in sections)


def _lines(section: Section, width: int) -> Iterator[str]:
    def source(text: str, first: str, further: str) -> list[str]:
        wrapper = textwrap.TextWrapper(
            width, first, further, break_long_words=False, break_on_hyphens=False
        )
        return wrapper.wrap(text)

    yield from source(section.title, "% ", "% ")
    if rows := [line for row in (*section.rows, *section.where) for line in _typeset(row)]:
        yield r"\begin{align*}"
        for count, row in enumerate(rows, 1):
            yield from source(row + r" \\" * (count < len(rows)), "", "  ")
        yield r"\end{align*}"
    for note in section.notes:
        yield from source(phrase_text(note), "% ", "% ")


def _typeset(row: Row) -> list[str]:
    if isinstance(row, Equation):
        first, *others = _broken(formula_latex(row.right))
        return [f"{formula_latex(row.left)} &= {first}", *(rf"&\quad{line}" for line in others)]
    parts = (latex_text(part) if isinstance(part, str) else formula_latex(part) for part in row)
    return ["& " + "".join(parts)]


def _broken(formula: str) -> list[str]:
    """Break a formula at + and - signs outside all brackets. LaTeX breaks no displayed line."""
    terms, signs, depth = [""], [0], 0
    for token in _TOKENS.findall(formula):
        depth += (token in _OPENING) - (token in _CLOSING)
        if depth == 0 and token in (" + ", " - "):
            terms.append("")
            signs.append(0)
        terms[-1] += token
        signs[-1] += token not in (*_OPENING, *_CLOSING, " ", "_", "^", r"\,")
    lines, room = [""], _MOST_SIGNS
    for term, size in zip(terms, signs, strict=True):
        if lines[-1] and size > room:
            lines.append("")
            room = _MOST_SIGNS
        lines[-1] += term
        room -= size
    return lines
