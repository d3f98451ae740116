"""Central planners that put links and switches to sleep, and the controller that applies their plans live."""
