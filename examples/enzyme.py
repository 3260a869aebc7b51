"""Michaelis and Menten's network, in numbers of molecules. Fast binding makes it stiff."""

from sympy import sqrt, symbols

from sdegen import SDE, dt, wiener
from sdegen.stats import variance

S, E, C, P, k = symbols("S E C P k")

rates = 0.1 * k * S * E, k * C, 2 * C
bind, release, convert = (
    rate * dt + sqrt(rate) * dW for rate, dW in zip(rates, wiener("W1 W2 W3"), strict=True)
)
freed = release + convert - bind

model = SDE(
    {S: release - bind, E: freed, C: -freed, P: convert},
    initial={S: 60, E: 10, C: 0, P: 0},
    parameters={k: 1e6},
    bounds=dict.fromkeys((S, E, C, P), (0, None)),
    observables={"P": P, "var P": variance(P), "E": E},
    times=[1],
)
