"""A price under a tabulated rate and a tabulated local volatility."""

from sympy import Max, exp, symbols

from sdegen import SDE, dt, t, table, time_integral, wiener

S = symbols("S")
rate = table("rate", [0, 0.5, 2], [0.02, 0.03, 0.035], kind="step")
vol = table("vol", [[0, 2], [50, 100, 200]], [[0.35, 0.2, 0.18], [0.3, 0.22, 0.2]])

model = SDE(
    {S: rate(t) * S * dt + vol(t, S) * S * wiener("W")},
    initial={S: 100},
    observables={"S": S, "call": exp(-time_integral(rate(t))) * Max(S - 100, 0)},
    times=[1],
)
