"""A seeded closed-loop simulator of the radio and the street."""
