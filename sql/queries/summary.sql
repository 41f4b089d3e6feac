-- Grain: one run ($1), in the figures that end its command.
with blocks as (
    select
        count(*) filter (where population > 0) as populated_blocks,
        histogram(status) filter (where population > 0) as statuses,
        histogram(method) as methods,
        count(*) filter (where search_cut_short) as cut_short,
        coalesce(sum(population) filter (where status != 'skipped'), 0) as people,
        coalesce(sum(group_quarters) filter (where status != 'skipped'), 0) as group_quarters
    from run_store.blocks
    where run_id = $1
),

households as (
    select
        coalesce(sum(draws.households), 0) as households,
        coalesce(sum(draws.households) filter (where types.weight = 0), 0) as outside_pums
    from run_store.draws as draws
    inner join run_store.types as types on draws.run_id = types.run_id and draws.type_id = types.type_id
    where draws.run_id = $1 and draws.replicate = 1 and not draws.is_first_pass
),

distances as (
    select
        avg(unadjusted) as tvd,
        avg(adjusted) as adjusted_tvd
    from all_runs.tvd
    where run_id = $1
),

shown as (
    select
        min(runs.replicates) as fewest_replicates,
        max(runs.replicates) as most_replicates
    from main.runs as runs
    where runs.is_shown and runs.state = (select this.state from run_store.runs as this where this.run_id = $1)
)

select
    runs.run_id,
    runs.state,
    runs.replicates,
    blocks.*,
    households.*,
    distances.*,
    shown.*
from main.runs as runs
cross join blocks
cross join households
cross join distances
cross join shown
where runs.run_id = $1
