"""Commands to ThingSpace: each is sent at most once, and followed until every device has an outcome."""
