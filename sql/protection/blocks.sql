-- Grain: one block that the warehouse shows from the given run, leaving out skipped blocks. Key: geoid.
select
    block_id,
    geoid::bigint as geoid,
    ({{ geoid_prefix("geoid", "tract") }})::bigint as tract,
    population,
    coalesce(households > 0 or vacant_units > 0, false) as has_housing,
    latitude,
    longitude
from run_store.shown_blocks
where run_id = {{ run_id }} and status != 'skipped'
order by geoid
