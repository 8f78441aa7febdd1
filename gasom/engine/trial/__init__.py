"""One call of the fitness function, wherever it runs."""
