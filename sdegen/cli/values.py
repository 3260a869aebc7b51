"""Reads the values of `sdegen run`'s flags."""

import math
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

import click

_MOST_TIMES = 1_000_000


def read_times(
    context: click.Context, flag: click.Parameter, text: str | None
) -> list[float] | None:
    """Numbers and ranges such as 0:80:1, joined by commas. A range includes its end."""
    if text is None:
        return None
    times: list[float] = []
    for item in text.split(","):
        if item.strip().lower() in ("inf", "infinity"):
            times.append(math.inf)
            continue
        try:
            # In decimal, 0:1:0.1 gives 0.3 and not 0.30000000000000004.
            numbers = [Decimal(part) for part in item.split(":")]
        except InvalidOperation:
            numbers = []
        if len(numbers) not in (1, 3) or not all(
            n.is_finite() and math.isfinite(n) for n in numbers
        ):
            raise click.BadParameter(
                f"{item!r} is neither a finite number nor a range START:END:STEP. "
                "Write 0.5,1,20 or 0:80:1."
            )
        start, end, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], Decimal(1))
        if float(step) <= 0 or end < start:
            raise click.BadParameter(f"{item!r} needs a positive step, and an end after its start.")
        if (end - start) / step >= _MOST_TIMES:
            raise click.BadParameter(f"{item!r} has over {_MOST_TIMES:,} times. Use a longer step.")
        times += [float(start + k * step) for k in range(int((end - start) / step) + 1)]
    return times


def read_named(
    context: click.Context, flag: click.Parameter, items: Sequence[str]
) -> dict[str, float] | None:
    """NAME=NUMBER, given any number of times."""
    values = {}
    for item in items:
        name, _, number = item.rpartition("=")
        if not name:
            raise click.BadParameter(f"{item!r} must be NAME=NUMBER, as in a=0.1.")
        values[name.strip()] = _number(number)
    return values or None


def read_tolerance(
    context: click.Context, flag: click.Parameter, items: Sequence[str]
) -> float | dict[str, float] | None:
    """One number for all, or NAME=NUMBER for each."""
    if len(items) == 1 and "=" not in items[0]:
        return _number(items[0])
    return read_named(context, flag, items)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number. Write it as 0.001 or 1e-3.") from None
