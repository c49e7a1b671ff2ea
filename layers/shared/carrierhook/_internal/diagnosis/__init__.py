"""Why a device is offline: the evidence from the stack and its carrier, and a verdict on it."""
