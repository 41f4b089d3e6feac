-- Grain: one block in scope, with the totals that it is filled to. Key: block_id.
-- `households` is NULL where their number is to be drawn. docs/matching.md states both rules.
with totals as (
    select
        published.*,
        ordinary.*,
        {{ settles_housing }} as is_noisy,
        published.people - published.adults as children,
        -- Households that are known to be there. Without a count, as many as the adults would ordinarily form.
        case
            when published.households is null then ceil(published.adults / ordinary.mean_adults)
            when not is_noisy then published.households
            when published.adults = 0 then least(published.households, ceil(published.people / ordinary.largest))
            else least(published.households, coalesce(published.adults, published.people))
        end as homes,
        if(is_noisy, null, published.households_of_1) as alone,
        homes - coalesce(alone, 0) as shared,
        alone
        {% for size in range(2, 8) %}
            + {{ size }} * published.households_of_{{ size }}
        {% endfor %} as seats
    from encoded.published_totals as published
    cross join encoded.ordinary_households as ordinary
),

-- The people whom the households could believably hold, and those whom they ordinarily would.
beliefs as (
    select
        *,
        coalesce(
            seats + greatest(least((largest - 7) * households_of_7, 3 * households_of_7 + 10), 0),
            homes - shared + least(largest * shared, 5 * shared + 10)
        ) as most_people,
        if(seats is null and households is not null, homes + 3 * shared + 10, people) as most_adults,
        coalesce(
            seats + households_of_7,
            alone + round(shared * mean_shared_size),
            if(children <= 2 * homes, round(homes * mean_adults) + children, round(homes * mean_size))
        ) as usual_people
    from totals
),

quartered as (
    select
        *,
        coalesce(
            people_in_group_quarters,
            if(people > most_people or adults > most_adults, people - least(usual_people, most_people, people), 0)
        )::integer as group_quarters,
        people - group_quarters as at_home,
        -- Where no table says who lives in group quarters, they are adults, but for those in juvenile facilities.
        case
            when people_in_group_quarters is null then least(adults, at_home)
            when adults_in_households is not null then adults_in_households
            when adults is null then at_home
            else greatest(adults - group_quarters + least(coalesce(juveniles_in_group_quarters, 0), children), 0)
        end as adults_at_home,
        case
            when households is null or not is_noisy then households
            else greatest(least(households, adults_at_home, at_home), ceil(at_home / largest))
        end::integer as settled_households
    from beliefs
)

select
    block_id,
    geoid,
    is_wanted,
    people as population,
    settled_households as households,
    group_quarters,
    households as published_households,
    vacant_units,
    coalesce(settled_households, ceil(at_home / mean_size)::integer) + group_quarters as units,
    geoid in (select bad.geoid from raw.contradictory_blocks as bad) as is_contradictory
from quartered
order by block_id
