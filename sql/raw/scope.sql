-- Grain: one block that the run reads, empty or not. Key: geoid.
-- A first pass covers the whole state, whichever counties are to be published.
with marked as (
    select
        geography.geoid,
        options.smoothing,
        len(options.counties) = 0 or list_contains(options.counties, geography.geoid[3:5]) as is_wanted
    from raw.sf1_geography as geography
    cross join run_store.options as options
)

select
    (row_number() over (order by geoid))::integer as block_id,
    geoid,
    is_wanted
from marked
where is_wanted or smoothing is not null
