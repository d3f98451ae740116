"""Labs: starting and stopping, injected events, the observed state, and the two engines."""
