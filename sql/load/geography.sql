-- Grain: one block that the run reads, empty or not, with the areas that it lies in. Key: block_id, or geoid.
-- A first pass draws the whole state, so a run that has one also reads the counties that it will not publish.
with placed as (
    select
        *,
        try_cast(geoid as bigint) as geoid_number,
        {{ geoid_part("geoid", "state") }} as state,
        {{ geoid_part("geoid", "county") }} as county,
        {{ geoid_prefix("geoid", "tract") }} as tract_geoid,
        {% if wanted_counties %}
            list_contains(string_split({{ literal(wanted_counties | join(" ")) }}, ' '), county) as is_wanted
        {% else %}
            true as is_wanted
        {% endif %}
    from load.places
)

select
    (row_number() over (order by geoid))::integer as block_id,
    *
from placed
where is_wanted or {{ has_first_pass }}
