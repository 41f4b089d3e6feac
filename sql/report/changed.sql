-- Grain: the people of a run ($1) in replicate 1, as one row. Runs of format 1 did not record who was changed.
select
    count(as_in_pums) as people,
    count(*) filter (where not as_in_pums) as changed
from all_runs.persons
where run_id = $1 and replicate = 1
