"""The paper's studies, and sweeps on a user's own roads."""
