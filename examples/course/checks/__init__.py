"""What check.py tries in each lab. Every verdict comes from a run's report and from networkx."""
