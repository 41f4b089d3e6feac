-- Grain: one block in scope, with the totals that its tables give. NULL where they give none. Key: block_id.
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
    scope.*
from raw.scope as scope
left join raw.sf1_counts as counts on scope.geoid = counts.geoid
