"""The one place that decides what the user's code is, digests it and sends it."""
