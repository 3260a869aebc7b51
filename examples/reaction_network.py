"""The chemical Langevin equation of A + B ⇌ C, in numbers of molecules. C starts at 0."""

from sympy import symbols

from sdegen import SDE, network, reaction

A, B, C, k_on, k_off = symbols("A B C k_on k_off")

model = SDE(
    network([reaction(A + B, C, k_on), reaction(C, A + B, k_off)], kind="langevin"),
    initial={A: 100, B: 80, C: 0},
    parameters={k_on: 0.01, k_off: 0.5},
    times=[0.1, 0.5, 1, 5],
)
