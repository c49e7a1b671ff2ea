"""Sigfox: verification, parsing, payload decoding and downlink queues. No I/O."""
