"""The worst 1% of the losses on two correlated stocks, after ten trading days and after a year."""

from sympy import symbols

from sdegen import SDE, dt, wiener
from sdegen.stats import mean, quantile

A, B, rho = symbols("A B rho")
dW1, dW2 = wiener("W1 W2")

loss = 100 - (A + B)
at_risk = quantile(loss, 0.99)

model = SDE(
    {A: 0.05 * A * dt + 0.2 * A * dW1, B: 0.08 * B * dt + 0.35 * B * dW2},
    initial={A: 60, B: 40},
    parameters={rho: 0.5},
    correlation={(dW1, dW2): rho},
    observables={
        "value at risk": at_risk,
        "expected shortfall": mean(loss, given=loss >= at_risk),
    },
    times=[10 / 250, 1],
)
