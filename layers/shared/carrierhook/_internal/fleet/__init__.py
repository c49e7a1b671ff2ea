"""A record for each device, from events in any order, and the ways to find one."""
