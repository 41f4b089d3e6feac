-- Grain: one block of the counties asked for, empty ones too. Key: block_id.
with worst as (
    select
        block_id,
        arg_max(status, list_position(['exact', 'extended', 'coarsened'], status)) as status,
        arg_max(
            method, list_position(['exact', 'paper_enumerated', 'chain', 'paper_chain', 'ilp_chain'], method)
        ) as method,
        bool_or(search_cut_short) as search_cut_short
    from assemble.outcomes
    group by block_id
)

select
    0 as run_id,
    blocks.block_id,
    geography.* exclude (block_id, geoid_number, tract_geoid, is_wanted),
    blocks.population,
    blocks.published_households as households,
    blocks.group_quarters,
    blocks.vacant_units,
    {{ year }} as year,
    coalesce(worst.status, if(bad.geoid is null, 'empty', 'skipped')) as status,
    worst.method,
    coalesce(worst.search_cut_short, false) as search_cut_short,
    bad.reason as skip_reason
from draw.blocks as blocks
inner join load.geography as geography on blocks.block_id = geography.block_id
left join worst on blocks.block_id = worst.block_id
left join draw.bad_blocks as bad on blocks.geoid = bad.geoid
where blocks.is_wanted
order by blocks.block_id
