"""How names are spelt: the user's, which may be any text, and the listing's own."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

import sympy as sp
from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import greek_letters_set, translate

from sdegen.common.names import printable

_GREEK = (
    greek_letters_set | {name.capitalize() for name in greek_letters_set} | {"lambda", "Lambda"}
)
_LETTERS = "|".join(sorted(name for name in _GREEK if translate(name) == "\\" + name))
_ACCENTS = "hat|bar|tilde|dot|ddot|vec|mathrm|mathbf|mathcal|text"
_LETTER = rf"(?:[A-Za-z0-9]|\\(?:{_LETTERS}|varepsilon|varphi|ell|infty)(?![A-Za-z]))"
_SIGN = rf"(?:{_LETTER}|\\(?:{_ACCENTS})\{{{_LETTER}+\}})"
_INDEX = rf"(?:{_SIGN}|\{{(?:{_SIGN}|[-+,*])+\}})"
# A name is trusted as LaTeX only in this form, as any other could break a document or run in it.
_HARMLESS = re.compile(rf"{_SIGN}+(?:_{_INDEX})?(?:\^{_INDEX}|'+)?")
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "←": r"$\gets$"}
)


class Label(sp.Symbol):
    """A symbol that is printed exactly as given, in text and in LaTeX."""

    latex: str

    def __new__(cls, text: str, latex: str) -> "Label":
        label: Label = sp.Symbol.__xnew__(cls, text)
        label.latex = latex
        return label

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.name, self.latex

    def _sympystr(self, printer: Any) -> str:
        return str(self.name)

    def _latex(self, printer: Any) -> str:
        return self.latex


def label_of(name: str) -> Label:
    """A name without quotes, for where brackets or an equals sign set it apart."""
    return Label(name, latex_name(name))


def filled(text: str, latex: str, *labels: Label) -> Label:
    """A label from a text and a LaTeX template, with one of `labels` for each %s."""
    return Label(
        text % tuple(label.name for label in labels), latex % tuple(label.latex for label in labels)
    )


def joined(text: str, latex: str, labels: Collection[Label]) -> Label:
    """The labels joined by these text and LaTeX separators."""
    return Label(
        text.join(label.name for label in labels), latex.join(label.latex for label in labels)
    )


def differential(name: str) -> Label:
    """The differential of a name: dx and dW2, but d(mRNA)."""
    if re.fullmatch(r"W\w*|[^\W\d]\d*(_\w{1,4}|\[[^]]*\])?", name):
        return filled("d%s", "d%s", label_of(name))
    return filled("d(%s)", r"d\left(%s\right)", label_of(name))


def unused_letter(choices: str, taken: Iterable[str]) -> str:
    """The first of `choices` that is not a taken name, with or without a number after it."""
    stems = {name.rstrip("0123456789") for name in taken}
    longer = (choices[0] * count for count in range(2, len(stems) + 3))
    return next(letter for letter in (*choices, *longer) if letter not in stems)


def text_name(name: str) -> str:
    """A name as text, in quotes if it could be read as a formula or a number."""
    outside = re.sub(r"(?<=\w)(\[[^]]*\]|\(.*\))", "", name)
    return f'"{name}"' if re.search(r"^[\d.]|^$|[-+*/=<>,()\s]", outside) else name


def latex_name(name: str) -> str:
    """A name in LaTeX: as a symbol if it is a plain one, and otherwise as text."""
    if indexed := re.fullmatch(r"([A-Za-z]+)\[([0-9, ]+)\]", name):
        return f"{_latex_word(indexed[1])}_{{{indexed[2]}}}"
    if re.fullmatch(r"[^\W\d_][^\W_]*(_[^\W_]+)*", name):
        stem, _, indices = split_super_sub(name)
        below = f"_{{{','.join(map(_latex_word, indices))}}}" if indices else ""
        return _latex_word(stem) + below
    return f"{{{name}}}" if _HARMLESS.fullmatch(name) else latex_text(name)


def latex_text(words: str) -> str:
    """Words as LaTeX text, with every special character escaped."""
    return rf"\text{{{printable(words).translate(_ESCAPES)}}}"


def _latex_word(word: str) -> str:
    described = unicodedata.name(word, "") if len(word) == 1 else ""
    if letter := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", described):
        word = letter[2].lower() if letter[1] == "SMALL" else letter[2].capitalize()
        word = word.replace("amda", "ambda")  # Unicode's spelling
    if word in _GREEK:
        return str(translate(word))
    if not word.isascii():
        return latex_text(word)
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"
