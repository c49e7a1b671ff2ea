"""Receives, stores and publishes the callbacks of IoT carriers."""
