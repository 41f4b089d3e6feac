"""Calibration: after the draw, choose each household's donor, tenure, sexes and ages to fit further tables.

docs/calibration.md describes the method. `calibrate.py` puts its steps in order.
"""
