"""Weather from a file or from Open-Meteo, joined to the days of a load."""
