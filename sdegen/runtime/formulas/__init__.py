"""The model's own expressions, for what must be known before a path runs or after one fails."""
