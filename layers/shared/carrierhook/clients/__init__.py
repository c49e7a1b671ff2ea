"""Clients for the carriers' APIs."""
