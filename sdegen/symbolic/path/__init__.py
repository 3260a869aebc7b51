"""Events, walls and quantities of the path. docs/method.md has the methods."""
