"""Stage 5: lower a `Derivation` to a straight-line `Program`. SymPy ends here."""
