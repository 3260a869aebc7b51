"""Declares the memory that the engine and a model share.

The engine reaches each array through a pointer, since it knows no size. A model's routines reach
the same array at a fixed place. Both forms of each struct are rendered from these lists.
"""

from typing import NamedTuple

from sdegen.common.kernel_interface import BurstSettings, RuleSettings, StateSettings
from sdegen.common.nonlinearities import PeakZone


class Fields(NamedTuple):
    """Fields of one type."""

    names: str  # separated by spaces
    remark: str = ""
    length: str = ""  # of each array, in terms of `Sizes`
    kind: str = "lanes"
    needed: str = "True"  # of a path's field: the runs that have to carry it


# All that a path consists of. It starts, is copied, is saved and is restored by this list alone.
PATH = (
    Fields("x", "the states, the hidden ones too", "states"),
    Fields("tangent", "their derivatives", "tangents", needed="batch.tangents"),
    Fields("limit", "the longest step that the previous one allows"),
    Fields("stream", kind="Stream"),
    Fields("likelihood", "of its draws, over that under importance sampling", needed="saved"),
    # Events.
    Fields("identity", "a variate from which its events draw theirs", needed="eventful"),
    Fields("since", "the time of its last event", needed="eventful or implicit"),
    Fields("served", "the agenda is done up to this time", needed="eventful"),
    Fields("next_appointment next_reading", "its rows in the agenda", needed="eventful"),
    Fields("held", "1 if the condition held at its last test", "events", needed="eventful"),
    Fields("firings", "of each event that draws", "events", needed="eventful"),
    Fields("was_cut", "1 if its last step ended at a crossing", needed="model.monitors"),
    Fields("cuts cuts_since", "how many did, from that time on", needed="model.guards"),
    # The implicit scheme.
    Fields("number", "with a time, it seeds a burst", kind="words", needed="implicit"),
    Fields("centre", "the state without its fast fluctuations", "centred", needed="implicit"),
    Fields("excess", "of the last burst's mean drift over its last", "centred", needed="implicit"),
    Fields("noise_scale", "its root mean square noise over its last", "centred", needed="implicit"),
    Fields("lagged", "the state before the last burst", "lagged", needed="implicit"),
    Fields("trial", "the step that the centre tries first", needed="implicit"),
    Fields("last_stop", "its time", needed="implicit"),
    Fields("extra_steps", "the parts of its steps, beyond one each", needed="implicit"),
    # Leaps.
    Fields("countdown", "the integrated rate up to an exact jump", "leaping", needed="leaping"),
    Fields("waits", "how many of those it has drawn", "leaping", needed="leaping"),
    Fields("owed", "the integrated rate that a leap has yet to draw", "leaping", needed="leaping"),
    Fields("owing_rate", "the rate at which it came to owe that", "leaping", needed="leaping"),
    Fields(
        "allowance", "the most of it that a leap takes; 0 if exact", "leaping", needed="leaping"
    ),
    Fields("start", "the states at its start", "recorded", needed="leaping"),
    Fields("leap_brownian", "W of each process", "leaping", needed="leaping and not saved"),
    Fields("leaps exact_jumps leapt_jumps", "so far", needed="leaping"),
    # Variates are drawn for several steps at once, so a path that is saved has some left.
    Fields("phase", "how many of those steps it has taken", needed="saved"),
    Fields("round_variate", "the source of what its monitors draw", needed="saved"),
    Fields("digits", "of three-point variates", "2 * noises", "words", needed="saved"),
    Fields("wait pick", "exponential and uniform variates of jumps", "turns", needed="exact"),
    Fields("stopped", "1 if an event has ended it", needed="saved and eventful"),
)

# These follow one another, so that a routine can be told which to read by a number.
NOISE = (
    Fields("first_noise", "of the first step of a round", "noise_rows", needed=""),
    Fields("second_noise", "of its second step", "noise_rows", needed="saved"),
    Fields(
        "side_noise part_noise", "of a side step, and an implicit part", "noise_rows", needed=""
    ),
)

_PLACE_IN_A_RUN = (
    Fields("active", "a bit for each lane that holds a path", kind="unsigned"),
    Fields("arrived", "the lanes that have reached their stop", kind="unsigned"),
    Fields("unsettled", "those in which something may have happened", kind="unsigned"),
    Fields("not_finite rates_are_stale astray[LANES]", kind="int"),
    Fields("path[LANES]", "counted from the batch's first", kind="int64_t"),
    Fields("born[LANES]", "the batch's tick when the path started", kind="int64_t"),
    Fields("stop_index[LANES]", kind="int64_t"),
    Fields("clock next_clock"),
    Fields("stop", "the next time to land on"),
    Fields("cap", "the longest step on the way there"),
)

_STEP = (
    Fields("time", "at which the coefficients are evaluated"),
    Fields("ahead", "just past the present time"),
    Fields("wanted", "the step that the rules allow. A step rule first stores its inverse square."),
    Fields("dt root_dt"),
    Fields("between", "hands a value from one phase of a step to the next"),
    Fields("next", "the state after the step", "states"),
    Fields("drift", length="drifts"),
    Fields("sigma", length="sigmas"),
    Fields("bits", "that become variates", "noises", "words"),
    Fields("normal uniform", "what a start or an event draws", "draws"),
    Fields("value", "what is observed", "values"),
    Fields("given", "1 for a start that is the caller's", "states"),
    Fields("next_tangent", length="tangents"),
    Fields("motion resting", "0 if nothing moves the path; 1 if nothing ever will"),
)

_SKELETON = (
    Fields("brownian", "W now", "noises"),
    Fields("node_brownian", "and at the skeleton's next node", "noises"),
    Fields("node_time"),
    Fields("node_time_place[LANES] node_place[LANES] chance_place[LANES]", kind="Place"),
    Fields("side_time step_time"),
    Fields("side_index[LANES]", kind="int64_t"),
    Fields("side_normal", length="noises"),
    Fields("deferred_variance deferred_normal", length="deferred"),
)

_NEAR_BOUNDS = (
    Fields("room skewed", "the deviations to a bound, and a noise that respects it", "skewed"),
    Fields("by_room by_normal", "the derivatives of that noise", "skewed"),
    Fields("nearness", "the share of the step that is taken without derivatives"),
    Fields("taylor", "the order 2 step, while that one is computed", "stepped"),
    Fields("matched", length="noises"),
    Fields("near_pole", length="poles"),
)

_IMPLICIT = (
    Fields("direction", "in which the state and the time move", "stepped + 1"),
    Fields("change", "of the drift, as they do", "stepped"),
    Fields("next_centre next_excess next_noise_scale", length="centred"),
    Fields("next_lagged", length="lagged"),
    Fields("parts", "of this step"),
    Fields("transient", "the fast modes have not settled yet", kind="mask"),
    Fields("coarse", "the step does not resolve the fast modes", kind="mask"),
)

_EVENTS = (
    Fields("firing", "1 in the lanes that an assignment applies to"),
    Fields("nan_check", "NaN if it has failed"),
    Fields("on_instant", "1 while conditions are tested on an instant, and 0 just after it"),
    Fields("holds", "1 for each condition that does", "events"),
    Fields("reading", length="readings"),
)

_JUMPS = (
    Fields("rate scale", length="processes"),
    Fields("cumulative", "entry j is the sum of the rates before process j", "processes + 1"),
    Fields("sums", "entry j is the sum of entries 2j and 2j + 1", "2 * leaves"),
    Fields("leaf[LANES]", "of the process that jumps", kind="uint64_t"),
    Fields("total_rate least_rate target"),
)

_THINNING = (
    Fields("pause", "the next time at which the rates of exact jumps may change"),
    Fields("scheduled", "the next of the times that states hold"),
    Fields("window_start window_end", "over which the bounds on rates that vary in time hold"),
    Fields("rejections", "of the jumps that they have proposed"),
    Fields("passed_over", "1 if the window is as short as can be, and still has no fair bound"),
    Fields("slack", "by which they may exceed those rates"),
    Fields("forcing_low forcing_high", "the range of each function of t in them", "forcing"),
    Fields("bound true_rate", "by process; 0 if its rate does not vary", "thinned"),
)

_LEAPS = (
    Fields("leaping", "the lanes in which a leap has begun", kind="unsigned"),
    Fields("leap_start rate_time", "of that leap, and the time at which its rates are taken"),
    Fields("at_record", "1 if the leap could pass a record of a running extreme"),
    Fields("steepness leap_origin", length="leaping_states"),
    Fields("strain scarcity", "its jump's relative effect; above 1 if it must be exact", "leaping"),
    Fields("exposure", "its rate, integrated over the leap at the counts of its start", "leaping"),
    Fields("span first_rate gain", "see `predict_leap`", "leaping"),
    Fields("count scored", "its jumps in the leap, and what the scores take them as", "leaping"),
)

_MONITORS = (
    Fields("before after", "each monitored function at the two ends of the step", "monitors"),
    Fields("level facing_of", "it is to stay below this, once signed by that", "monitors"),
    Fields("variance slope", "its rate of variance; or of change, with no noise", "monitors"),
    Fields("noise_direction", "its sign tells which way the noise moves it", "monitors"),
    Fields("noise_growth", "the relative growth of its noise with it", "monitors"),
    Fields("detour_shift", "what `detour` adds to it", "monitors"),
    Fields("ceiling", "a wall, a bound or a crest, which no bridge may pass", "monitors"),
    Fields("alignment", "its covariance rate with the guard that was crossed", "monitors"),
    Fields("near", "it may reach its level within the step", "monitors", "mask"),
    Fields("rise peak", "above its start, where its noise is constant", "monitors"),
    Fields("log_u second_log_u", "of the variate behind its peak, in each half", "monitors"),
    Fields("chance second_chance", "the variates that are drawn for those", "peak_variates"),
    Fields("joint", "and what monitors that share a noise take for a whole step", "peak_variates"),
    Fields("leader least_distance", "of a family's monitors from their levels", "peak_variates"),
    Fields("vector", "of normal variates, one for each noise of a family", "peak_variates"),
    Fields("component", "of that vector, along each monitor's own noise", "monitors"),
    Fields("parts_along", "those of the two halves and of the detour", "3 * monitors"),
    Fields("age", "the time since the last event"),
    Fields("halved", "1 where the step is bridged in two halves, as the finer level takes it"),
    Fields("detour", "of W in the middle of such a step", "noises"),
)

_CUTS = (
    Fields("chosen fraction excursion source", "of the crossing at which the step is cut"),
    Fields("cut_clock step_end", "where it is cut, and where it would have ended"),
    Fields("loading", "of that guard on each noise", "noises"),
    Fields("time_grid", "the denominator of the times at which the model's clocks run out"),
    Fields("inverse_square", "of their norm"),
    Fields("whole brownian_before bridge", "W over the uncut step, before it, within it", "noises"),
    Fields("gap delay", "what is left to the threshold. This time and `shift` close it."),
    Fields("shift", length="stepped"),
    Fields("kept", "the ends of the uncut step", "5 * stepped"),
)

# LANES paths, each at its own time.
GROUP = (
    *(*_PLACE_IN_A_RUN, *PATH, *NOISE, *_STEP, *_SKELETON, *_NEAR_BOUNDS),
    *(*_IMPLICIT, *_EVENTS, *_JUMPS, *_THINNING, *_LEAPS, *_MONITORS, *_CUTS),
)

# What is the same for every path.
CONSTANTS = (
    Fields(" ".join(RuleSettings._fields), kind="double"),
    Fields("shared_dt shared_time", "of paths in lockstep", kind="double"),
    Fields("mirror", "-1 negates the noise that a skeleton does not hold", kind="double"),
    Fields("stage_node stage_kept stage_length", "of a part of a splitting step", kind="double"),
    Fields("kick_normal kick_odd kick_even", "its weights on the variates", kind="double"),
    Fields("parameter", "", "parameters", "double"),
    Fields("exported", "what Python needs of the parameters", "exported", "double"),
    Fields(" ".join(StateSettings._fields), "", "states", "double"),
    Fields(" ".join(f"peak_{name}" for name in PeakZone._fields), "", "zones", "double"),
    Fields("axis", "of the tables", "axes", "Axis"),
    Fields("column", "their data", "table_columns", "Place"),
)

# The implicit step of one group. Only the engine reads it.
SOLVER = (
    Fields("rate", "of the Jacobian"),
    Fields("start_time last_time dt root_dt", "the group's, set aside"),
    Fields("left", "of the step"),
    Fields("edge width", "where the present interval of the burst ends, and its full length"),
    Fields("rest", "what is left of that interval"),
    Fields("weight mean_time last_counted", "of the burst's mean so far, and of its last part"),
    Fields("predicted", "the drift at the next centre, as the long part had it", "stepped"),
    Fields(" ".join(BurstSettings._fields[1:]), "those that hold for each path"),
    Fields("stream", kind="Stream"),
    Fields("key", "of the variates that levels share", kind="words"),
    Fields("jacobian factors", length="entries"),
    Fields("start state drift trend move defect work variance", length="stepped"),
    Fields("mean_state mean_drift mean_variance", length="stepped"),
    Fields("remaining", "what is left of W", "noises"),
    Fields("rise bend", "W's first two Legendre coefficients over the interval's rest", "noises"),
    Fields("part_rise part_bend", "and over the present part", "noises"),
)

# The routines that the engine calls. A model leaves out those that it does not need.
ROUTINES = """
    constants initial_state observe
    terms coefficients log_terms
    step_rule step_rule_any_norm step_rule_weighted log_step_rule first_step_rule
    shorten_near_thresholds resolve_features resolve_peaks
    shorten_near_switches shorten_near_poles
    taylor2 log_taylor2 euler drift_change
    drift_stage half_drift kick
    root_room root_step nearness measure_room midpoint_coefficients midpoint_step
    find_near_poles pole_step find_resting measure_motion
    lockstep_taylor2 lockstep_log_taylor2 lockstep_euler lockstep_constants
    open_deferred deferred_room deferred_step draw_deferred
    initial_tangents observe_tangents
    tangents_of_taylor2 tangents_of_log_taylor2 tangents_of_root_step tangents_of_euler
    measure_start measure_end measure_near_level project combine measure_loadings approach settle
    test_conditions begin_records update_records read_at_first_times take_readings
    measure_rates list_rates measure_scales measure_integrands stage_jump jump
    find_scheduled enclose_forcing measure_varying
    measure_steepness measure_strains measure_turnover measure_retreat move_species
    measure_overreach settle_counts count_first_times score_leap
"""

# Those of which a model has one for each of something.
NUMBERED_ROUTINES = {"effect": "events", "match_noise": "skewed", "scale": "processes"}
