"""One router: the core, its protocols, and the process that runs it."""
