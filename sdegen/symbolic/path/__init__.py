"""Events, walls and quantities of the path. docs/method.md has the methods.

ito.py calls hiding.py and rounding.py. derive.py then calls rules.py,
table_thresholds.py and crossings.py.
"""
