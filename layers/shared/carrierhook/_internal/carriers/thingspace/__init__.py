"""Verizon ThingSpace."""
