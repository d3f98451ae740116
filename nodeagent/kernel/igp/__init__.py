"""A real Linux router whose routes are FRR's: reading its counters and its IGP, and switching its ports and costs."""
