"""Evidence builds up until it meets one of two bounds, which may close in as time passes.

At an output time of infinity each path runs until it stops, and t is the time at which it did.
"""

import math

from sympy import exp, symbols

from sdegen import SDE, dt, t, when, wiener

evidence, drift, caution, urgency = symbols("evidence drift caution urgency")
dW = wiener("W")

bound = caution * exp(-urgency * t)

model = SDE(
    {evidence: drift * dt + dW},
    initial={evidence: 0},
    parameters={drift: 1, caution: 1, urgency: 0},
    events=[when(evidence >= bound, stop=True), when(evidence <= -bound, stop=True)],
    observables={"correct": evidence > 0, "decision time": t},
    times=[math.inf],
)
