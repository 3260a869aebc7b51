"""Models with true values, which the tests and the benchmarks share.

`case` says what a problem is, and `catalogue` lists the problems by name, with their tolerances.
`methods` finds the true values. `coverage` and `weak_order` judge a solver against them.
Every other file and folder holds the problems of one kind.
"""
