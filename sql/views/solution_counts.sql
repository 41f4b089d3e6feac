-- Grain: one block of a random sample, with its number of solutions. Key: run_id, geoid.
select
    study.run_id,
    study.geoid,
    {{ geoid_part("study.geoid", "state") }} as state,
    {{ geoid_part("study.geoid", "county") }} as county,
    study.* exclude (run_id, geoid)
from run_store.solution_counts as study
semi join {{ counties }} as counties on study.run_id = counties.run_id
