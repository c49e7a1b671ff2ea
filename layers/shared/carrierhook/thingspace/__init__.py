"""Verizon ThingSpace: verification and parsing. No I/O."""
