"""Says which element of a file cannot be read, and where it is."""

from typing import Any, NoReturn

from sdegen.errors import ModelError

Element = Any  # an object of libsbml


class Refusal(ModelError):
    """A fault at one line. `read_sbml` adds the file's name."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")


def refuse(element: Element, problem: str) -> NoReturn:
    """`problem` continues a sentence that starts with the element."""
    raise Refusal(element.getLine(), f"{label(element)} {problem}")


def label(element: Element) -> str:
    """Such as <species> 'X', or <delay> of <event> 'reset'. A rule is known by its variable."""
    tag = f"<{element.getElementName()}>"
    if name := element.getId():
        return f"{tag} {name!r}"
    parent = element.getParentSBMLObject()
    while parent is not None and parent.getElementName().startswith("listOf"):
        parent = parent.getParentSBMLObject()
    is_top = parent is None or parent.getElementName() in ("model", "sbml")
    return tag if is_top else f"{tag} of {label(parent)}"
