"""What events say about devices and requests, in any order of arrival. No I/O."""
