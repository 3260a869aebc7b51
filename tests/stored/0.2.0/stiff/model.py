"""A slow state that a fast one follows."""

from sympy import symbols

from sdegen import SDE, dt, wiener

x, y, rate = symbols("x y rate")
dW1, dW2 = wiener("W1 W2")

model = SDE(
    {x: -y * dt + 0.5 * dW1, y: rate * (x - y) * dt + dW2},
    initial={x: 1, y: 0},
    parameters={rate: 1e6},
    observables={"square": x**2},
    times=[1],
)
