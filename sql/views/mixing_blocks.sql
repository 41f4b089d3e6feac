-- Grain: one block sampled for a run's mixing study. Key: run_id, geoid.
select
    study.run_id,
    study.geoid,
    {{ geoid_part("study.geoid", "state") }} as state,
    {{ geoid_part("study.geoid", "county") }} as county,
    study.* exclude (run_id, geoid)
from run_store.mixing_blocks as study
semi join {{ counties }} as counties on study.run_id = counties.run_id
