-- Grain: one household of one replicate, as the paper's program writes it. Key: STATEA, identifier, HH_NUM.
-- noqa: disable=RF06
with exported as not materialized ({{ rows }}),

adults as (
    select
        geoid,
        min(replicate) as replicate,
        sum(adults)::integer as adults
    from exported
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
    -- As in the paper's program, the total (table P3) includes people in group quarters, and the adults (P16) do not.
    blocks.population as "BLOCK_TOTAL",
    adults.adults as "BLOCK_18_PLUS",
    exported.size as "TOTAL",
    exported.white as "W",
    exported.black as "B",
    exported.aian as "AI_AN",
    exported.asian as "AS",
    exported.nhpi as "H_PI",
    exported.other as "OTH",
    exported.two_or_more as "TWO_OR_MORE",
    exported.hispanic as "NUM_HISP",
    exported.adults as "18_PLUS",
    exported.household_id as "HH_NUM",
    outcomes.accuracy as "ACCURACY",
    -- Always true, because the number of adults is matched at every level of --fallback coarsen.
    true as "AGE_ACCURACY",
    concat_ws('-', blocks.county, blocks.tract, blocks.block) as identifier
from exported
inner join adults on exported.geoid = adults.geoid
inner join main.blocks as blocks on adults.geoid = blocks.geoid
inner join main.block_outcomes as outcomes on adults.geoid = outcomes.geoid and adults.replicate = outcomes.replicate
left join states on blocks.state = states.state
order by exported.geoid, exported.household_id
