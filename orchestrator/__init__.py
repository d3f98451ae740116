"""Everything that sees the whole network: the labs, their views, analysis and the command line."""
