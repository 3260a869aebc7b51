"""Asian options under a random interest rate. Each time integral is a state without noise."""

from sympy import Max, exp, log, symbols

from sdegen import SDE, dt, t, wiener

S, r, area, log_area, interest = symbols("S r area log_area interest")
sigma, speed, level, eta, K = symbols("sigma speed level eta K")
dW1, dW2 = wiener("W1 W2")

discount = exp(-interest)

model = SDE(
    {
        S: r * S * dt + sigma * S * dW1,
        r: speed * (level - r) * dt + eta * dW2,
        area: S * dt,
        log_area: log(S) * dt,
        interest: r * dt,
    },
    initial={S: 100, r: 0.05, area: 0, log_area: 0, interest: 0},
    parameters={sigma: 0.3, speed: 0.5, level: 0.05, eta: 0.02, K: 100},
    observables={
        "bond": discount,
        "arithmetic call": discount * Max(area / t - K, 0),
        "geometric call": discount * Max(exp(log_area / t) - K, 0),
    },
    times=[1],
)
