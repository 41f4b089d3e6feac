"""Disclosure avoidance in a warehouse: protect its runs, and compare a query before and after."""
