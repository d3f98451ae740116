"""Planning from the links' loads: bounds that hold for every traffic matrix that agrees with the counters."""
