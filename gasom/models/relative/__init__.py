"""gasom's own models, which forecast a day relative to an anchor."""
