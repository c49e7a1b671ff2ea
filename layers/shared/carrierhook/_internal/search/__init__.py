"""Finds stored messages, and reads their events and readings again."""
