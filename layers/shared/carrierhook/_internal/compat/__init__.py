"""Keeps the Python names of earlier releases working. Nothing else in the package imports what is here."""
