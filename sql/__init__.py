"""Every transformation and metric, one statement to a file. `warehouse.statements` runs them."""
