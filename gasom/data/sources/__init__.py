"""Where load comes from: the named data sets, their operators and their downloads."""
