"""Sigfox."""
