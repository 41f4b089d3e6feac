-- Grain: one block, empty ones too. Key: run_id, geoid.
select
    run_id,
    geoid,
    state,
    county,
    geoid[6:11] as tract,
    geoid[12:12] as block_group,
    geoid[12:15] as block,
    population,
    households,
    group_quarters,
    status,
    method,
    search_cut_short,
    skip_reason,
    name,
    county_name,
    state_name,
    county_subdivision,
    latitude,
    longitude
from {{ blocks }}
