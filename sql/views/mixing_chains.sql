-- Grain: one chain, at one γ or k, on one block of a run's mixing study.
select
    study.run_id,
    study.geoid,
    study.geoid[1:2] as state,
    study.geoid[3:5] as county,
    study.* exclude (run_id, geoid)
from run_store.mixing_chains as study
semi join {{ counties }} as counties on study.run_id = counties.run_id
