-- Grain: one county of one run under one protection. Key: protection, run_id, county.
select
    protection,
    method,
    run_id,
    unnest(counties) as county
from run_store.protections
