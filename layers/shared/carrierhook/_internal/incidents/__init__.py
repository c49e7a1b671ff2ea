"""Watches on readings and places, and their incidents."""
