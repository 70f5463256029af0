"""Numba plumbing: the decorators, the disk cache, vectors, pinning and denormals."""
