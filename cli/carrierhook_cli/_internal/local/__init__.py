"""The real template on this machine, with no Docker and no AWS account."""
