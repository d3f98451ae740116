"""`antlab guard`: the guard's agent on a Linux router of the user's own. It needs no orchestrator."""
