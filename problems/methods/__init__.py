"""Ways to a true value that share no code with sdegen."""
