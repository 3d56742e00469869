"""Pair copulas whose parameters are Gaussian processes."""
