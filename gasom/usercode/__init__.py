"""The one place that decides what the user's code is, digests it and sends it.

The engine calls `identity` and `shipping`. Both start from one `walk` of all that a function can
reach, so that what is digested is what runs.
"""
