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

departed as (
    select
        count(*) as departures,
        count(distinct block_id) as departed_blocks,
        coalesce(sum(greatest(drawn - published, 0)) filter (where control = 'households'), 0) as households_added,
        coalesce(sum(greatest(published - drawn, 0)) filter (where control = 'households'), 0) as households_dropped
    from run_store.departures
    where run_id = $1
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
    where runs.is_shown and runs.state = (
        select this.state from run_store.runs as this
        where this.run_id = $1
    )
)

select
    runs.run_id,
    runs.state,
    runs.replicates,
    runs.product,
    runs.year,
    runs.matched,
    runs.left_free,
    departed.*,
    blocks.*,
    households.*,
    distances.*,
    shown.*
from main.runs as runs
cross join blocks
cross join households
cross join departed
cross join distances
cross join shown
where runs.run_id = $1
