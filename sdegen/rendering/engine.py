"""Renders the engine: the stepper and its binding. No model changes its text."""

import functools
from typing import NamedTuple

from sdegen.common.kernel_interface import (
    LANDING_SLACK,
    ROUNDING,
    BurstSettings,
    Change,
    FailureKind,
    FastMotion,
    RuleSettings,
    Sharing,
    StateSettings,
    StepperSettings,
)
from sdegen.common.schemes import SCHEMES
from sdegen.rendering.templates import Templates
from sdegen.symbolic.steps.splitting import STAGES
from sdegen.version import __version__

ENGINE_NAME = "_sdegen_engine"  # as a module of its own

# What the kernel needs of any C compiler. They stand in the source, for a build by `cythonize`.
KERNEL_FLAGS = ("-O2", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast")

_C_TYPES = {bool: "bint", int: "int64_t", float: "double"}


class Engine(NamedTuple):
    """The pieces of its Cython text, between which a standalone module has those of a model."""

    heading: str
    support: str
    body: str


@functools.lru_cache(maxsize=1)
def render_engine(templates: Templates) -> Engine:
    """All but the sampler, which is Python."""
    body = templates.render(
        "engine/body.pyx.j2",
        version=__version__,
        failure_kinds=FailureKind,
        changes=Change,
        sharings=Sharing,
        schemes=SCHEMES,
        burst_settings=BurstSettings._fields,
        fast_motion_settings=FastMotion._fields,
        rule_settings=RuleSettings._fields,
        state_settings=StateSettings._fields,
        stepper_settings={
            field: _C_TYPES[kind] for field, kind in StepperSettings.__annotations__.items()
        },
    )
    return Engine(
        heading=templates.render("engine/heading.pyx.j2", flags=KERNEL_FLAGS),
        support=templates.render(
            "engine/support.pyx.j2",
            landing_slack=LANDING_SLACK,
            rounding=ROUNDING,
            stages=STAGES,
        ),
        body=body,
    )
