"""The Python side of every solver. `solver.Solver` is handed a compiled module, and runs it.

A solver carries these files and `common`, and imports them under another name. So they import each
other by relative names, and otherwise only NumPy and the standard library.

A call flows down this list, and each imports only those after it:
estimators, request, paths, execution, results, formulas, records.
"""
