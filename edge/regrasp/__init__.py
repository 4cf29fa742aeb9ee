"""Regrasp: all that runs on the device, and the ``regrasp`` command. Not a medical device."""
