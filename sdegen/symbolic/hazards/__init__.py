"""What the step rule cannot see: switches, poles, pulses, peaks and the knots of tables."""
