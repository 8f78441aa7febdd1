"""The HTML pages of a run, their charts and their wording."""
