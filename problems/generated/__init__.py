"""Models drawn at random, each with its call, a tolerance and true values.

`generate("wells-7")` is always the same model. Its family draws a `Sketch` in natural units,
`questions` picks what to ask of it, `truths` answers with no code of the solver's, `disguises`
rewrites it without changing the answers, and `source` prints it as a model file.
`verdicts` judges the solver on it.
"""

from problems.generated.generator import Generated, generate, names

__all__ = ["Generated", "generate", "names"]
