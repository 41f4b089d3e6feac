-- Grain: one block, from the latest run that covers its county. Key: geoid.
select blocks.*
from run_store.blocks as blocks
semi join run_store.shown_counties as counties
    on blocks.run_id = counties.run_id and blocks.county = counties.county
