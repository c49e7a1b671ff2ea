"""Keeps the Python names of earlier releases working, through the runtime's import finder."""
