"""Read samples of households."""
