-- Grain: one block, with the numbers of households and of people in group quarters that it is filled to.
-- Key: block_id. `households` is NULL where their number is to be drawn. docs/matching.md explains the rules.
with totals as (
    select
        published.*,
        pums.*,
        {{ reconciles_housing }} as is_noisy,
        published.people - published.adults as children,
        -- Households that are known to be there. Without a count, as many as the adults would ordinarily form.
        case
            when published.households is null then ceil(published.adults / pums.mean_adults)
            when not is_noisy then published.households
            when published.adults = 0 then least(published.households, ceil(published.people / pums.largest))
            else least(published.households, coalesce(published.adults, published.people))
        end as known_households,
        if(is_noisy, null, published.households_of_1) as alone,
        known_households - coalesce(alone, 0) as shared,
        alone
        {% for size in range(2, 8) %}
            + {{ size }} * published.households_of_{{ size }}
        {% endfor %} as fewest_people
    from encode.published_totals as published
    cross join encode.sample_sizes as pums
),

-- The people whom the households could believably hold, and those whom they ordinarily would.
plausible as (
    select
        *,
        coalesce(
            fewest_people + greatest(least((largest - 7) * households_of_7, 3 * households_of_7 + 10), 0),
            known_households - shared + least(largest * shared, 5 * shared + 10)
        ) as most_people,
        if(
            fewest_people is null and households is not null, known_households + 3 * shared + 10, people
        ) as most_adults,
        coalesce(
            fewest_people + households_of_7,
            alone + round(shared * mean_shared_size),
            if(
                children <= 2 * known_households,
                round(known_households * mean_adults) + children,
                round(known_households * mean_size)
            )
        ) as usual_people
    from totals
),

divided as (
    select
        *,
        coalesce(
            if(people_in_group_quarters < 0, 0, people_in_group_quarters),
            if(people > most_people or adults > most_adults, people - least(usual_people, most_people, people), 0)
        )::integer as group_quarters,
        people - group_quarters as in_households,
        -- Where no table says who lives in group quarters, they are adults, but for those in juvenile facilities.
        case
            when people_in_group_quarters is null then least(adults, in_households)
            when adults_in_households is not null then adults_in_households
            when adults is null then in_households
            else greatest(adults - group_quarters + least(coalesce(juveniles_in_group_quarters, 0), children), 0)
        end as housed_adults,
        case
            when households is null or not is_noisy then households
            else greatest(least(households, housed_adults, in_households), ceil(in_households / largest))
        end::integer as reconciled_households
    from plausible
)

select
    block_id,
    geoid,
    geoid_number,
    is_wanted,
    people as population,
    reconciled_households as households,
    group_quarters,
    households as published_households,
    vacant_units,
    coalesce(reconciled_households, ceil(in_households / mean_size)::integer) + group_quarters as units,
    geoid in (select bad.geoid from load.contradictory_blocks as bad) as is_contradictory
from divided
order by block_id
