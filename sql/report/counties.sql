-- Grain: one county of a run ($1). Key: county.
with drawn as (
    select
        county,
        count(*) as households
    from all_runs.households
    where run_id = $1 and replicate = 1
    group by county
)

select
    blocks.county,
    min(blocks.county_name) as name,
    min(shown.run_id) as shown_run_id,
    count(*) filter (where blocks.population > 0) as blocks,
    count(*) filter (where blocks.status = 'exact') as exact_blocks,
    coalesce(min(drawn.households), 0) as households,
    coalesce(sum(blocks.population) filter (where blocks.status != 'skipped'), 0) as people
from all_runs.blocks as blocks
inner join run_store.shown_counties as shown on blocks.state = shown.state and blocks.county = shown.county
left join drawn on blocks.county = drawn.county
where blocks.run_id = $1
group by blocks.county
order by blocks.county
