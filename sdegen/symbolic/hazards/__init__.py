"""What the step rule cannot see: switches, poles, pulses, bumps and the knots of tables."""
