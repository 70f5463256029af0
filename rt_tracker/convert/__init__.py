"""Convert a recording of any supported format to SigMF."""
