-- Grain: one household of one replicate, as the paper's program writes it. Key: STATEA, identifier, HH_NUM.
-- noqa: disable=RF06
with homes as not materialized ({{ rows }}),

adults as (
    select
        geoid,
        min(replicate) as replicate,
        sum(adults)::integer as adults
    from homes
    group by geoid
),

states (state, name) as (
    values
    {% for code, names in states.items() %}
        ('{{ code }}', '{{ names[1] }}'){{ "," if not loop.last }}
    {% endfor %}
)

select
    blocks.year as "YEAR",
    coalesce(blocks.state_name, states.name) as "STATE",
    blocks.state as "STATEA",
    blocks.county_name as "COUNTY",
    blocks.county as "COUNTYA",
    blocks.county_subdivision as "COUSUBA",
    blocks.tract as "TRACTA",
    blocks.block_group as "BLKGRPA",
    blocks.block as "BLOCKA",
    coalesce(blocks.name, 'Block ' || blocks.block) as "NAME",
    -- As in that program, the total is P3's, with group quarters, and the adults are P16's, without.
    blocks.population as "BLOCK_TOTAL",
    adults.adults as "BLOCK_18_PLUS",
    homes.size as "TOTAL",
    homes.white as "W",
    homes.black as "B",
    homes.aian as "AI_AN",
    homes.asian as "AS",
    homes.nhpi as "H_PI",
    homes.other as "OTH",
    homes.two_or_more as "TWO_OR_MORE",
    homes.hispanic as "NUM_HISP",
    homes.adults as "18_PLUS",
    homes.household_id as "HH_NUM",
    outcomes.accuracy as "ACCURACY",
    -- Every coarsened level keeps the number of adults.
    true as "AGE_ACCURACY",
    concat_ws('-', blocks.county, blocks.tract, blocks.block) as identifier
from homes
inner join adults on homes.geoid = adults.geoid
inner join main.blocks as blocks on adults.geoid = blocks.geoid
inner join main.block_outcomes as outcomes on adults.geoid = outcomes.geoid and adults.replicate = outcomes.replicate
left join states on blocks.state = states.state
order by homes.geoid, homes.household_id
