"""L0 and Lk, with the long sums and the mixtures that keep those of a large model short."""
