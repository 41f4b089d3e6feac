-- Grain: one table of a run ($1), with its fit averaged over the replicates. Key: table_name.
select
    table_name,
    title,
    usage,
    reason,
    published,
    avg(misplaced) as misplaced,
    avg(areas_exact) as areas_exact
from run_store.table_fit
where run_id = $1
group by position, table_name, title, usage, reason, published
order by position
