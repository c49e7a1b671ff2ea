"""Caps: watches on usage that suspend a line, and restore it at the next billing cycle."""
