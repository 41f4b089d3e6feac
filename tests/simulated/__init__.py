"""The demo's invented county in the formats and census products that only tests and benchmarks need."""

from simulated.nhgis import nhgis_frame, write_nhgis
from simulated.products import as_product
from simulated.raw_zip import write_raw_zip

__all__ = ["as_product", "nhgis_frame", "write_nhgis", "write_raw_zip"]
