"""The parts of a solver that no model changes.

A solver carries these files and `common` as source, and imports them as a package of its own. So
they import each other by relative names, and otherwise only NumPy and the standard library.

A call flows down this list, and each imports only those after it:
the public functions, request, search, sampling, execution, results, formulas, records.
"""
