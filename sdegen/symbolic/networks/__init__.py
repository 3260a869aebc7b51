"""What a model of jumps alone needs beyond its rates: bounds on them in time, and its leaps."""
