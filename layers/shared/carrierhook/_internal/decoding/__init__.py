"""Profiles, which turn the payloads of every carrier into readings."""
