-- Grain: one Markov chain, with one value of its parameter γ or k, on one block of a run's mixing study.
select
    study.run_id,
    study.geoid,
    {{ geoid_part("study.geoid", "state") }} as state,
    {{ geoid_part("study.geoid", "county") }} as county,
    study.* exclude (run_id, geoid)
from run_store.mixing_chains as study
semi join {{ counties }} as counties on study.run_id = counties.run_id
