"""The parts of a solver that no model changes.

These files are spliced into every generated module, where they share one namespace. They may
import the standard library, NumPy and, as `from sdegen.runtime.x import y`, each other.
"""
