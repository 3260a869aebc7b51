"""The terms, the step rule, and a step of each scheme in each of its forms."""
