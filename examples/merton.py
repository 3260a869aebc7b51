"""A put option under Merton's jump diffusion. Each jump multiplies the price by exp(J)."""

from sympy import Max, exp, symbols
from sympy.stats import Normal

from sdegen import SDE, dt, poisson, t, wiener

S, r, sigma, lam, m, s, K = symbols("S r sigma lam m s K")
dW, dN = wiener("W"), poisson("N", lam)
J = Normal("J", m, s)

# dN is not compensated, so the drift gives back the mean of the jumps.
drift = r - lam * (exp(m + s**2 / 2) - 1)

model = SDE(
    {S: drift * S * dt + sigma * S * dW + (exp(J) - 1) * S * dN},
    initial={S: 100},
    parameters={r: 0.05, sigma: 0.2, lam: 1, m: -0.1, s: 0.15, K: 100},
    observables={"put": exp(-r * t) * Max(K - S, 0)},
    times=[0.25, 1],
)
