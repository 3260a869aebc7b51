"""A gene that switches on and off, and its mRNA. With jumps alone, every path is exact."""

from sympy import Eq, symbols

from sdegen import SDE, poisson

on, mRNA, k_on, k_off, k_make, k_decay = symbols("on mRNA k_on k_off k_make k_decay")

model = SDE(
    {
        on: poisson("activation", k_on * (1 - on)) - poisson("inactivation", k_off * on),
        mRNA: poisson("transcription", k_make * on) - poisson("decay", k_decay * mRNA),
    },
    initial={on: 0, mRNA: 0},
    parameters={k_on: 0.5, k_off: 1, k_make: 20, k_decay: 1},
    observables={"on": on, "mRNA": mRNA, "no mRNA": Eq(mRNA, 0)},
    times=[1, 3, 10],
)
