-- Grain: one shown block of the run at hand, unless it was skipped. Key: geoid.
select
    block_id,
    geoid::bigint as geoid,
    population,
    coalesce(households > 0 or vacant_units > 0, false) as has_housing,
    latitude,
    longitude
from run_store.shown_blocks
where run_id = getvariable('run_id') and status != 'skipped'
order by geoid
