"""Ordinary problems on which levels or samples can agree and be wrong, one file for each kind."""

from problems.traps import absorption, formulas, poles, pulses, samples, scales, switches

TRAPS = switches.SWITCHES | scales.SCALES | absorption.ABSORPTION | pulses.PULSES | poles.POLES
TRAPS |= formulas.FORMULAS | samples.SAMPLES
TOLERANCES = {
    name: tolerance
    for kind in (switches, scales, absorption, pulses, poles, formulas, samples)
    for name, tolerance in kind.TOLERANCES.items()
}
