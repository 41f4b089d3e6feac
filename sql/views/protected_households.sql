-- Grain: one household in one replicate, after one swap. Key: protection, run_id, geoid, replicate, household_id.
with swapped as (
    select
        swaps.protection,
        households.* replace (
            coalesce(moves.to_geoid, households.geoid) as geoid,
            coalesce({{ geoid_part("moves.to_geoid", "county") }}, households.county) as county,
            coalesce(moves.to_household_id, households.household_id) as household_id
        ),
        households.geoid as original_geoid
    from all_runs.households as households
    inner join run_store.protected_counties as swaps
        on households.run_id = swaps.run_id and households.county = swaps.county and swaps.method = 'swap'
    left join run_store.moves as moves
        on
            swaps.protection = moves.protection
            and households.run_id = moves.run_id
            and households.replicate = moves.replicate
            and households.geoid = moves.geoid
            and households.household_id = moves.household_id
)

select swapped.*
from swapped
semi join {{ counties }} as counties on swapped.run_id = counties.run_id and swapped.county = counties.county
