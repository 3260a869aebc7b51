"""The compiler's own nodes, and how expressions are walked, rewritten and differentiated."""
