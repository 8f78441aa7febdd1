"""Stopping hopeless trials early."""
