"""What `sdegen show` prints.

derivation → sections → with shared parts named → text or LaTeX
"""

from collections.abc import Callable

from sdegen.limits import room_to_recurse
from sdegen.listing import dynamics, observables, schemes, steps
from sdegen.listing.abbreviations import Abbreviations
from sdegen.listing.arrangement import Arrangement
from sdegen.listing.latex import as_latex
from sdegen.listing.reactions import reactions
from sdegen.listing.sections import Section
from sdegen.listing.subject import Subject
from sdegen.listing.terms import operator_terms
from sdegen.listing.text import as_text
from sdegen.symbolic.derive import Derivation

_SECTIONS: tuple[Callable[[Subject], Section], ...] = (
    reactions,
    dynamics.ito_form,
    dynamics.starts_and_parameters,
    dynamics.bounds,
    dynamics.jumps_and_events,
    dynamics.score,
    dynamics.tables,
    observables.observables,
    dynamics.kept_along_the_path,
    observables.tangent_equations,
    operator_terms,
    steps.step_sizes,
    steps.step_sizes_by_state,
    steps.switching_times,
    schemes.schemes,
)


@room_to_recurse()
def listing(
    derivation: Derivation,
    *,
    full: bool = False,
    latex: bool = False,
    width: int = 80,
    heading: Callable[[str], str] = str,
) -> str:
    """A summary, unless it is `full` or `latex`. `heading` styles the titles of the text."""
    subject = Subject(derivation, full or latex)
    abbreviations = Abbreviations(subject, Arrangement(subject))
    sections = [abbreviations.applied(section(subject)) for section in _SECTIONS]
    sections = [section for section in sections if section.rows or section.notes]
    if remark := subject.summary.remark():
        sections.append(Section("", notes=[[remark]]))
    return as_latex(sections, width) if latex else as_text(sections, width, heading)
