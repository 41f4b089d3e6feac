"""The demo's invented county in the formats and census products that only tests and benchmarks need."""

from simulated.nhgis import nhgis_frame, write_nhgis
from simulated.products import as_product, definitions, strict_tables
from simulated.raw_zip import write_raw_zip

__all__ = ["as_product", "definitions", "nhgis_frame", "strict_tables", "write_nhgis", "write_raw_zip"]
