-- Grain: one block of a random sample, with its number of solutions. Key: run_id, geoid.
select
    study.run_id,
    study.geoid,
    study.geoid[1:2] as state,
    study.geoid[3:5] as county,
    study.* exclude (run_id, geoid)
from run_store.solution_counts as study
semi join {{ counties }} as counties on study.run_id = counties.run_id
