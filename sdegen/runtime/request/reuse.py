"""Reads `reuse`: an earlier result, whose run is to be repeated with some changes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...common.keywords import LEVEL_KEYWORDS, AnswerKeywords, StepKeywords
from ..records.model import Model
from ..records.options import Options
from ..records.problem import Problem
from .complex_values import by_state
from .lattice import towards
from .levels import with_changed_steps
from .options import read_options
from .problem import read_parameters, read_problem

_ADAPTIVE = ("step_atol", "step_rtol")
# What each of the caller's keywords displaces, apart from itself.
_DISPLACES = {
    "dt": (*_ADAPTIVE, "substeps"),
    **dict.fromkeys(_ADAPTIVE, ("dt",)),
    **dict.fromkeys(["scheme", "norm", "weighted"], ("logarithmic",)),
}


def with_reused(model: Model, keywords: Mapping[str, Any], accepted: type) -> dict[str, Any]:
    """The keywords of the earlier run under these.

    `reuse` becomes the point that set its steps, with the keywords of those steps that are kept.
    """
    given = {name: value for name, value in keywords.items() if value is not None}
    earlier, paths = _earlier_run(model, given.pop("reuse"))
    origin = earlier.pop("reuse", None) or {
        "options": {name: earlier[name] for name in ("params", "initial") if name in earlier}
    }
    if paths is not None:
        for name in AnswerKeywords.__annotations__.keys() - {"confidence", "levels"}:
            earlier.pop(name, None)
        same_times = "times" not in given or np.array_equal(given["times"], earlier["times"])
        earlier["paths"] = paths if same_times and len(set(paths)) > 1 else max(paths)
    for name in given.keys() & _DISPLACES.keys():
        if given[name] != earlier.get(name):
            earlier = {key: kept for key, kept in earlier.items() if key not in _DISPLACES[name]}
    if "initial" in given:
        given["initial"] = by_state(model, given["initial"])
    for name in "params", "initial":
        if hasattr(given.get(name), "items"):
            given[name] = {**earlier.get(name, {}), **given[name]}
    merged = with_changed_steps(earlier | given)
    kept = {
        name: merged[name]
        for name in earlier.keys() & merged.keys() & accepted.__annotations__.keys()
    }
    inherited = [name for name in (*LEVEL_KEYWORDS, "levels") if name in kept and name not in given]
    return kept | given | {"reuse": {**origin, "inherited": inherited}}


def reused_times(model: Model, reuse: Any) -> Any:
    """Its output times."""
    return _earlier_run(model, reuse)[0].get("times")


def _earlier_run(model: Model, reuse: Any) -> tuple[dict[str, Any], list[int] | None]:
    """Its options and its paths, from a `Result` or from the `to_dict` of one."""
    fields = reuse if isinstance(reuse, Mapping) else getattr(reuse, "__dict__", {})
    if "failures" in fields:
        raise TypeError("reuse takes the Result of one point, such as sweep[0], not a whole Sweep.")
    if not isinstance(fields.get("options"), Mapping):
        raise TypeError(f"reuse must be a Result of estimate(), not {reuse!r:.80}.")
    options, names = dict(fields["options"]), fields.get("mean", ())
    fingerprint = fields.get("fingerprint")  # release 0.1.0 stored none
    same = fingerprint == model.fingerprint
    if not same and (fingerprint is None or model.fingerprint_may_have_changed):
        same = {*names} <= {*model.observables} and {*model.parameters} <= {*options["params"]}
    if not same:
        raise ValueError(
            f"reuse is a result of another model, with the observables {', '.join(names):.80}. Its "
            "steps and paths would not suit this one. Run estimate() on this solver first, and "
            "reuse that."
        )
    paths = [*map(int, fields.get("paths", ()))]
    # A result with no value has none, and splitting has no levels to run again.
    return options, paths if any(paths) and not fields.get("rare") else None


def with_guide(problem: Problem, options: Options) -> Problem:
    """With the problem whose steps it is to take, so that no small change alters one of them.

    That is the reused one, moved towards this one by whole cells.
    """
    model = problem.model
    if (
        "dt" in options
        or options.get("scheme") == "exact"
        or model.has_thresholds
        or model.exact_jumps
    ):
        return problem
    origin = options["reuse"]["options"]
    reused = read_options(model, "reuse", {"params": origin["params"]}, StepKeywords)
    params = {**options["params"]}
    params |= {name: _towards(reused["params"][name], params[name]) for name in model.parameters}
    if model.tables:
        from .table_guides import tables_of_guide

        params |= tables_of_guide(model, options)
    starts = dict(zip(model.visible_states, read_parameters(model, reused)[1].starts, strict=False))
    starts |= origin.get("initial", {})
    initial = {
        name: _towards(starts[name], start) for name, start in options.get("initial", {}).items()
    }
    if params == options["params"] and initial == options.get("initial", {}):
        return problem
    try:
        guide = read_problem(model, problem.times, options | {"params": params, "initial": initial})
    except ValueError:
        return problem
    return problem._replace(guide=guide)


def _towards(origin: float, value: float) -> float:
    return float(towards(origin, value, origin))
