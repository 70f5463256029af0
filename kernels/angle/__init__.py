"""From an echo's amplitudes on the chains to its direction."""
