"""Faults of the machinery under a lab, on each engine, and the checks that it has come through them."""
