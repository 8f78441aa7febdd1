"""Many series at once, each with a model of its own."""
