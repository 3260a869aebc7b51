"""Screens a file's XML, so that libsbml sees only what it can read safely and rightly.

libsbml recurses once for each level and each operand, and takes <cn>1,5</cn> for 1.
"""

import codecs
import re
from dataclasses import dataclass
from typing import NoReturn
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from sdegen.model.sbml.refusals import Refusal

MOST_BYTES = 20_000_000
_MOST_ELEMENTS, _MOST_LEVELS, _MOST_ATTRIBUTES = 500_000, 500, 100
_MOST_OPERANDS = 2_500  # libsbml nests the terms of a sum. This allows one of every species.
_LONGEST_NUMBER = 400  # characters, which write out any double

_REMARKS = ("notes", "annotation", "annotation-xml", "message")  # they have no mathematical meaning
_DECIMAL, _WHOLE = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)", r"[-+]?[0-9]+"
_NUMBERS = {  # by type, with | for <sep/>
    "real": rf"{_DECIMAL}([eE]{_WHOLE})?",
    "integer": _WHOLE,
    "e-notation": rf"{_DECIMAL}\s*\|\s*{_WHOLE}",
    "rational": rf"{_WHOLE}\s*\|\s*{_WHOLE}",
}


@dataclass
class _Open:
    """An element that has not yet ended."""

    tag: str
    operands: int = 0  # along the longest chain of formulas within it
    children: int = 0
    number_type: str = ""
    text: str = ""


def screened(content: bytes) -> str:
    """The document without its notes and annotations. Every element stays on its line."""
    # An editor that saves as UTF-16 leaves the declared encoding as it was.
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    screen = _Screen(parser := expat.ParserCreate("UTF-16" if is_wide else None))
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        problem = f"this is not well-formed XML: {expat.ErrorString(error.code)}."
        raise Refusal(error.lineno, problem) from None
    except Refusal:
        raise
    except (LookupError, ValueError):
        raise Refusal(1, "its encoding cannot be read. Save the file as UTF-8.") from None
    return "".join(screen.pieces)


class _Screen:
    def __init__(self, parser: expat.XMLParserType) -> None:
        self.pieces = ['<?xml version="1.0" encoding="UTF-8"?>']
        self._parser, self._line, self._elements = parser, 1, 0
        self._open: list[_Open] = []
        self._within_remark = 0  # how deep
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler = lambda *_: self._refuse(
            "<!DOCTYPE> is not allowed, as its entities could fetch or expand anything. Delete it."
        )

    def _refuse(self, problem: str) -> NoReturn:
        raise Refusal(self._parser.CurrentLineNumber, problem)

    def _limit(self, count: int, most: int, what: str) -> None:
        if count > most:
            self._refuse(f"the file has more than {most:,} {what}, which is the limit.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._elements += 1
        self._limit(self._elements, _MOST_ELEMENTS, "elements")
        if not self._open:
            self._check_root(tag, attributes)
        if self._within_remark or tag in _REMARKS:
            self._within_remark += 1
            return
        self._limit(len(self._open) + 1, _MOST_LEVELS, "levels of nesting")
        self._limit(len(attributes), _MOST_ATTRIBUTES, "attributes on one element")
        self._open.append(self._child(tag, self._open[-1]) if self._open else _Open(tag))
        if tag == "cn":
            if attributes.get("base", "10").strip() != "10":
                self._refuse("<cn> has a base other than 10, which SBML does not allow.")
            self._open[-1].number_type = attributes.get("type", "real").strip()
            if attributes.get("type") == "integer":  # libsbml's integers have only 32 bits
                del attributes["type"]
        line = self._parser.CurrentLineNumber
        listed = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items())
        self.pieces.append("\n" * (line - self._line) + f"<{name}{listed}>")
        self._line = line

    def _child(self, tag: str, parent: _Open) -> _Open:
        parent.children += 1
        if tag in ("logbase", "degree") and parent.children != 2:
            self._refuse(f"<{tag}> must come straight after its operator.")
        if tag == "sep":
            parent.text += "|"
        if parent.tag in ("apply", "piecewise"):
            # A later operand pushes the earlier ones a level down, with all that is in them.
            parent.operands += 1
            self._limit(parent.operands, _MOST_OPERANDS, "operands in a sum and those around it")
        return _Open(tag)

    def _text(self, text: str) -> None:
        if not self._within_remark:
            self._open[-1].text += text
            self.pieces.append(escape(text.replace("\n", " ").replace("\r", " ")))

    def _end(self, name: str) -> None:
        if self._within_remark:
            self._within_remark -= 1
            return
        ended = self._open.pop()
        if self._open:
            self._open[-1].operands = max(self._open[-1].operands, ended.operands)
        text, pattern = ended.text.strip(), _NUMBERS.get(ended.number_type)
        if ended.tag == "cn" and not (
            pattern and len(text) < _LONGEST_NUMBER and re.fullmatch(pattern, text)
        ):
            self._refuse(f"<cn> holds {text[:40]!r}, which is no number of its type.")
        self.pieces.append(f"</{name}>")

    def _check_root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "sbml":
            self._refuse(f"this is not SBML: it starts with <{tag}>, and not with <sbml>.")
        for key, value in attributes.items():
            prefix, _, name = key.partition(":")
            if name == "required" and value.strip() in ("true", "1"):
                self._refuse(
                    f"<sbml> requires the package {prefix!r}, which changes what the model means. "
                    "sdegen reads the core of SBML alone: export the model flat, with no packages."
                )
