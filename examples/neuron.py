"""A leaky integrate-and-fire neuron, in ms and mV. It is held at its reset after each spike."""

from sympy import Min, Piecewise, symbols

from sdegen import SDE, dt, first_time, t, when, wiener

v, spikes, last = symbols("v spikes last")
rest, reset, threshold, tau, sigma, refractory = symbols(
    "rest reset threshold tau sigma refractory"
)
dW = wiener("W")

awake = Piecewise((0, t < last + refractory), (1, True))

model = SDE(
    {v: awake * ((rest - v) / tau * dt + sigma * dW), spikes: 0, last: 0},
    initial={v: reset, spikes: 0, last: -refractory},
    parameters={rest: -52, reset: -65, threshold: -50, tau: 20, sigma: 0.67, refractory: 5},
    events=[when(v >= threshold, {v: reset, spikes: spikes + 1, last: t})],
    observables={"spikes": spikes, "wait for the first": Min(first_time(v >= threshold), t)},
    times=[100, 500],
)
