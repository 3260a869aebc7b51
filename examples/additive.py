"""Additive noise, and a drift that stiffens with time. E X³ = exp(-t³) (1 + 3t / (t + 1))."""

from sympy import exp, symbols

from sdegen import SDE, dt, t, wiener

x = symbols("x")
dW = wiener("W")

model = SDE(
    {x: -(t**2) * x * dt + exp(-(t**3) / 3) / (t + 1) * dW},
    initial={x: 1},
    observables={"cube": x**3},
    times=[0.5, 1, 20],
)
