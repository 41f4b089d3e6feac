"""Edit real households for blocks that they cannot fill, and reconcile counts of households with people."""
