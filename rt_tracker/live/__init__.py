"""Track from a stream of raw IQ, as GNU Radio's ZeroMQ sinks send it."""
