-- Grain: one block, with the totals that its tables give. They are NULL where the tables give none. Key: block_id.
{% set names = [
    "people", "adults", "households", "people_in_group_quarters", "adults_in_households",
    "juveniles_in_group_quarters", "vacant_units", "households_of_1", "households_of_2", "households_of_3",
    "households_of_4", "households_of_5", "households_of_6", "households_of_7"
] %}
select
    {% for name in names %}
        {% if name in margins %}
            coalesce({{ margins[name] }}, 0) as {{ name }},
        {% else %}
            null::integer as {{ name }},
        {% endif %}
    {% endfor %}
    geography.block_id,
    geography.geoid,
    geography.geoid_number,
    geography.is_wanted
from load.geography as geography
left join load.counts as counts on geography.geoid = counts.geoid
