"""What ito.py needs: the bounds, the roots that must be truncated, and independent noises."""
