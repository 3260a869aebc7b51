"""Limits on model size. Past them a build would take too long to be of use."""

from sdegen.errors import ModelError

LIMITS = {
    "states": 2_000,
    "Wiener processes": 2_000,
    "observables": 5_000,
    "events": 2_000,
    "jump processes": 2_000,
    "times in one event": 20_000,
    "quantities of the path": 2_000,
    "products in its Itô–Taylor terms": 250_000,
}


def check_size(what: str, count: int) -> None:
    """Refuse a model that has more of `what` than the limit."""
    if count > LIMITS[what]:
        raise ModelError(
            f"The model has {count:,} {what}; the limit is {LIMITS[what]:,}. "
            "Split it into independent parts, or use fewer and sparser couplings."
        )
