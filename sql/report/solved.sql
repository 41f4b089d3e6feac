-- Grain: one status or one method of a run ($1), with the blocks and households that have it.
select
    status,
    method,
    count(*) as blocks,
    sum(households) as households
from all_runs.blocks
where run_id = $1 and status != 'empty'
group by grouping sets ((status), (method))
order by blocks desc, status asc, method asc
