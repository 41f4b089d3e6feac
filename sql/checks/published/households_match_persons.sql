-- Grain: one block that holds a household at odds with its own persons.
with counted as (
    select
        donor_id,
        [
            count(*),
            count_if(age >= 18),
            {% for race in races %}
                count_if(race = '{{ race }}'),
            {% endfor %}
            count_if(is_hispanic),
            count_if(relationship = 'householder'),
            count_if(relationship = 'householder' and is_hispanic),
            bool_or(list_contains({{ relatives }}, relationship))::integer
        ] as counts,
        min(race) filter (where relationship = 'householder') as householder_race
    from assemble.donor_persons
    where not in_group_quarters
    group by donor_id
),

at_odds as (
    select donors.donor_id
    from assemble.donors as donors
    inner join assemble.types as types on donors.type_id = types.type_id
    left join counted on donors.donor_id = counted.donor_id
    where
        not types.in_group_quarters
        and (
            counted.householder_race is distinct from types.householder_race
            or counted.counts != [
                types.size,
                types.adults,
                {% for race in races %}
                    types.{{ race }},
                {% endfor %}
                types.hispanic,
                1,
                types.householder_hispanic::integer,
                types.is_family::integer
            ]
        )
)

select
    blocks.geoid as place,
    concat('household ', min(units.unit_number), ' differs from its persons') as detail
from assemble.units as units
semi join at_odds on units.donor_id = at_odds.donor_id
inner join assemble.blocks as blocks on units.block_id = blocks.block_id
group by blocks.geoid
