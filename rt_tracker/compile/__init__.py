"""Fill the cache of compiled kernels, so that no later start has to."""
