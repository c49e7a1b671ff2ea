"""The tracker's indexes of the past: timelines, requests and the log of messages."""
