"""The filters through which text enters generated code. Users' text stays text there."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from sdegen.common.names import printable

_LONGEST_COMMENT = 400
_STRING_LINE = 2000  # characters
_NUMBERS_PER_LINE = 100
# Quotes could end the Cython string that holds the C, and question marks could form a trigraph.
_NOT_PLAIN = re.compile(r'[^ -~]|[?\\]|"(?=")|"$')


def comment(text: str) -> str:
    """On one line of Cython. The bar keeps it from reading as a directive."""
    return "# | " + _shortened(text)


def c_comment(text: str) -> str:
    """On one line of C, within a raw Cython string."""
    return "/* " + re.sub(r'(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=")(?=")', " ", _shortened(text)) + " */"


def c_string(text: str) -> str:
    """A literal of its bytes in UTF-8, on as many lines as it needs."""
    lines = (text[at : at + _STRING_LINE] for at in range(0, len(text) or 1, _STRING_LINE))
    return "\n".join('"' + _NOT_PLAIN.sub(_octal, line).replace('"', '\\"') + '"' for line in lines)


def c_array(kind: str, name: str, entries: Iterable[object]) -> str:
    """The definition of a constant array. C has no empty ones."""
    rows = ",\n    ".join(_rows(iter(entries))) or "0"
    return f"static const {kind} {name}[] = {{\n    {rows},\n}};"


def _rows(entries: Iterator[object]) -> Iterator[str]:
    while row := ", ".join(map(str, islice(entries, _NUMBERS_PER_LINE))):
        yield row


def _octal(found: re.Match[str]) -> str:
    return "".join(f"\\{byte:03o}" for byte in found[0].encode(errors="surrogatepass"))


def _shortened(text: str) -> str:
    line = printable(text)
    return line if len(line) <= _LONGEST_COMMENT else line[:_LONGEST_COMMENT] + " ..."
