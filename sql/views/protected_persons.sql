-- Grain: one person in one replicate, after one protection.
-- Key after a swap: protection, run_id, geoid, replicate, person_id.
-- After TopDown, person_id is null and there is no key.
with swapped as (
    select
        swaps.protection,
        persons.* replace (
            coalesce(moves.to_geoid, persons.geoid) as geoid,
            coalesce({{ geoid_part("moves.to_geoid", "county") }}, persons.county) as county,
            persons.person_id + coalesce(moves.person_id_shift, 0) as person_id,
            coalesce(moves.to_household_id, persons.household_id) as household_id
        )
    from all_runs.persons as persons
    inner join run_store.protected_counties as swaps
        on persons.run_id = swaps.run_id and persons.county = swaps.county and swaps.method = 'swap'
    left join run_store.moves as moves
        on
            swaps.protection = moves.protection
            and persons.run_id = moves.run_id
            and persons.replicate = moves.replicate
            and persons.geoid = moves.geoid
            and persons.household_id = moves.household_id
),

counted as (
    select
        counts.* exclude (block_id, people),
        blocks.geoid,
        blocks.state,
        blocks.county,
        blocks.year,
        unnest(range(counts.people)) as nth
    from run_store.protected_counts as counts
    inner join {{ blocks }} as blocks on counts.run_id = blocks.run_id and counts.block_id = blocks.block_id
)

select swapped.*
from swapped
semi join {{ counties }} as counties on swapped.run_id = counties.run_id and swapped.county = counties.county
union all by name
select * exclude (nth) from counted
