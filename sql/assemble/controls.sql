-- Grain: one dimension that the run matched. Key: dimension.
select
    0 as run_id,
    dimension,
    name,
    cells,
    universe,
    counted,
    condition
from encode.controls
