-- Grain: one block whose published households, in the given replicate, miss its totals or repeat an id.
with counted as (
    select
        geoid,
        count(*) as households,
        sum(size) as people,
        sum(household_id) as ids,
        sum(household_id::bigint * household_id) as squares
    from main.households
    where replicate = {{ replicate }}
    group by geoid
)

select
    blocks.geoid as place,
    concat(
        'replicate ', {{ replicate }}, ': ', coalesce(counted.households, 0), ' households for ', blocks.households,
        ', or wrong ids or sizes'
    ) as detail
from main.blocks as blocks
left join counted on blocks.geoid = counted.geoid
left join main.departures as departed
    on
        blocks.geoid = departed.geoid
        and departed.replicate = {{ replicate }}
        and departed.control = 'households'
where
    blocks.status != 'skipped'
    and (
        coalesce(counted.people, 0) != blocks.population - blocks.group_quarters
        or (
            blocks.status != 'coarsened'
            and coalesce(counted.households, 0) != coalesce(departed.drawn, blocks.households)
        )
        or 2 * counted.ids != counted.households * (counted.households + 1)
        or 6 * counted.squares != counted.households * (counted.households + 1) * (2 * counted.households + 1)
    )
