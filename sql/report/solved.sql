-- Grain: one status or one method of a run ($1), with the blocks that have it and their households in replicate 1.
with drawn as (
    select
        geoid,
        count(*) as households
    from all_runs.households
    where run_id = $1 and replicate = 1
    group by geoid
)

select
    blocks.status,
    blocks.method,
    count(*) as blocks,
    coalesce(sum(drawn.households), 0) as households
from all_runs.blocks as blocks
left join drawn on blocks.geoid = drawn.geoid
where blocks.run_id = $1 and blocks.status != 'empty'
group by grouping sets ((blocks.status), (blocks.method))
order by count(*) desc, blocks.status asc, blocks.method asc
