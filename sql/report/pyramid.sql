-- Grain: one sex and age band of a run ($1). Key: sex, least_age.
select * exclude (run_id)
from run_store.pyramid
where run_id = $1
order by least_age, sex
