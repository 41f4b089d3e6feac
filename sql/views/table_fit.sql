-- Grain: one table of a run's inputs, in one replicate. Key: run_id, replicate, table_name, level.
select
    fit.run_id,
    fit.replicate,
    fit.table_name,
    fit.level,
    fit.usage,
    fit.reason,
    fit.misplaced,
    fit.areas_exact,
    fit.published,
    fit.title
from run_store.table_fit as fit
semi join {{ counties }} as counties on fit.run_id = counties.run_id
order by fit.run_id, fit.replicate, fit.position
