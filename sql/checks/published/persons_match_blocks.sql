-- Grain: one block whose published persons, in the given replicate, miss its totals or repeat an id.
-- Distinct ids from 1 to n are checked by their sum and the sum of their squares, which needs no sort.
with counted as (
    select
        geoid,
        count(*) as people,
        count_if(in_group_quarters) as residents,
        count_if(is_householder) as householders,
        sum(person_id) as ids,
        sum(person_id::bigint * person_id) as squares
    from main.persons
    where replicate = {{ replicate }}
    group by geoid
)

select
    blocks.geoid as place,
    concat(
        'replicate ',
        {{ replicate }},
        ': ',
        coalesce(counted.people, 0),
        ' persons for a population of ',
        blocks.population,
        ', or wrong ids, householders or group quarters'
    ) as detail
from main.blocks as blocks
left join counted on blocks.geoid = counted.geoid
left join main.departures as departed
    on
        blocks.geoid = departed.geoid
        and departed.replicate = {{ replicate }}
        and departed.control = 'households'
where
    coalesce(counted.people, 0) != if(blocks.status = 'skipped', 0, blocks.population)
    or counted.residents != blocks.group_quarters
    or (blocks.status != 'coarsened' and counted.householders != coalesce(departed.drawn, blocks.households))
    or 2 * counted.ids != counted.people * (counted.people + 1)
    or 6 * counted.squares != counted.people * (counted.people + 1) * (2 * counted.people + 1)
