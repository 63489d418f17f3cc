"""Numba plumbing, SIMD vectors and random numbers. Nothing here knows of transit."""
