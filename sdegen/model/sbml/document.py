"""Opens a file with libsbml."""

from pathlib import Path
from typing import Any

from sdegen.common.names import printable
from sdegen.errors import ModelError
from sdegen.model.sbml.refusals import Element, Refusal, refuse
from sdegen.model.sbml.screening import MOST_BYTES, screened

_PASSIVE_PACKAGES = ("layout", "render", "groups", "fbc")  # a fault in them changes no dynamics
_LONGEST_COMPLAINT = 300


def library() -> Any:
    """The module libsbml."""
    try:
        import libsbml
    except ImportError:
        raise ModelError(
            "Reading SBML needs libsbml, the extra `sbml`. Install it: pip install python-libsbml"
        ) from None
    return libsbml


def read_document(path: Path) -> Element:
    """A document with a model. It owns its elements, so it must outlive them."""
    libsbml = library()
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        reason = "it does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise ModelError(f"Cannot read the SBML file {path}: {reason}.") from None
    if len(content) > MOST_BYTES:
        raise ModelError(f"{path} has more than {MOST_BYTES:,} bytes, which is the limit for SBML.")
    document = libsbml.readSBMLFromString(screened(content))
    if document.getLevel() == 1:
        refuse(document, "is of level 1. Convert it to level 2 or 3.")
    for fault in map(document.getError, range(document.getNumErrors())):
        if (fault.isError() or fault.isFatal()) and fault.getPackage() not in _PASSIVE_PACKAGES:
            raise Refusal(fault.getLine(), f"this is not valid SBML: {_complaint(fault)}")
    if document.getModel() is None:
        refuse(document, "holds no <model>.")
    return document


def _complaint(fault: Any) -> str:
    """libsbml quotes the specification's rule at length, and then says what it found."""
    found = fault.getMessage().strip().splitlines()[-1].strip()
    detail = "" if found.startswith("Reference:") else found[:_LONGEST_COMPLAINT]
    return printable(f"{fault.getShortMessage().rstrip('.')}. {detail}".strip())
