"""Trials and searches in the cache."""
