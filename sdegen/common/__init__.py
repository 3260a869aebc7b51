"""What the compiler and a solver both need. It imports nothing else of sdegen."""
