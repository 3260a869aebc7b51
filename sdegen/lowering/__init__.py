"""Stage 5: lower a `Derivation` to a `Program` of lines and loops. SymPy ends here."""
