"""The network that every solver is timed on: a gene whose protein forms dimers.

∅ → mRNA → ∅,    mRNA → mRNA + protein,    protein → ∅,    2 protein ⇌ dimer

All counts start at 0, and the observable is the number of dimers at the horizon.
"""

TRANSCRIBE, DECAY = 5.0, 1.0
TRANSLATE, DEGRADE = 5.0, 0.5
BIND, UNBIND = 0.02, 1.0  # binding is at BIND · protein · (protein − 1)
HORIZON = 15.0
