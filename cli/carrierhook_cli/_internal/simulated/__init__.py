"""Loopback stand-ins for the carriers, written from their documentation."""
