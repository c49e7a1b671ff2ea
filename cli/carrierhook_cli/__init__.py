"""The `carrierhook` command, the local stack and the simulated carriers."""
