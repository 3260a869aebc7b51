"""Says which values were found by splitting, and how."""

from .fields import RareEvent, ResultFields

_MOST_NAMED = 6
MEANING_OF_LEVELS = (
    "A split sample has independent populations of weighted paths, which are copied on the way to "
    "the event. Its coarser levels show the bias. A witness follows another score and explores "
    "every tail besides, and must agree with the answer. Variance is of one path at the start."
)


def which_were_split(result: ResultFields) -> list[str]:
    """A remark under the table, if any were."""
    names = [*dict.fromkeys(repr(event["observable"]) for event in result.rare)]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = ["... (see rare)"]
    return [f"Rare, and found by splitting paths: {', '.join(names)}."] * bool(names)


def how_split(event: RareEvent) -> str:
    """For the level table."""
    text = f"Paths were split, as {event['reason']}."
    if event["bound"] is not None:
        return f"{text} None reached the event, whose probability is below {event['bound']:.1g}."
    text += f" Each of {event['populations']:,} populations had {event['selections']:,} selections."
    if window := event["window"]:
        text += f" The time from {window[0]:.3g} to {window[1]:.3g} stands for all that follows."
    return text + (f" Paths then leave at the rate {event['rate']:.3g}." if event["rate"] else "")
