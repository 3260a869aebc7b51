"""A stiff Duffing–van der Pol oscillator, driven by three noises that do not commute."""

from sympy import symbols

from sdegen import SDE, dt, wiener

q, p, sigma = symbols("q p sigma")
dW1, dW2, dW3 = wiener("W1 W2 W3")

force = -q + 10.125 * p - 0.1 * q**3 - 10 * q**2 * p

model = SDE(
    {q: p * dt, p: force * dt + sigma * (q * dW1 + p * dW2 + dW3)},
    initial={q: 1, p: 1},
    parameters={sigma: 0.5},
    observables={"q": q},
    times=[1, 2, 5, 10, 20],
)
