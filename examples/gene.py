"""A gene that switches on and off, and its mRNA. With jumps alone, every path is exact."""

from sympy import Eq, symbols

from sdegen import SDE, network, reaction

on, mRNA, k_on, k_off, k_make, k_decay = symbols("on mRNA k_on k_off k_make k_decay")

reactions = [
    reaction(0, on, rate=k_on * (1 - on), name="activation"),
    reaction(on, 0, k_off, name="inactivation"),
    reaction(on, on + mRNA, k_make, name="transcription"),
    reaction(mRNA, 0, k_decay, name="decay"),
]

model = SDE(
    network(reactions),
    initial={on: 0, mRNA: 0},
    parameters={k_on: 0.5, k_off: 1, k_make: 20, k_decay: 1},
    observables={"on": on, "mRNA": mRNA, "no mRNA": Eq(mRNA, 0)},
    times=[1, 3, 10],
)
