"""For whoever is on call: the checks of `doctor`, logs, refusals and dead letters."""
