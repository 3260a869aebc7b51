"""The chemical Langevin equation of A + B ⇌ C, in numbers of molecules. C starts at 0."""

from sympy import sqrt, symbols

from sdegen import SDE, dt, wiener

A, B, C, k_on, k_off = symbols("A B C k_on k_off")
dW1, dW2 = wiener("W1 W2")

binding = k_on * A * B * dt + sqrt(k_on * A * B) * dW1
unbinding = k_off * C * dt + sqrt(k_off * C) * dW2

model = SDE(
    {A: unbinding - binding, B: unbinding - binding, C: binding - unbinding},
    initial={A: 100, B: 80, C: 0},
    parameters={k_on: 0.01, k_off: 0.5},
    times=[0.1, 0.5, 1, 5],
)
