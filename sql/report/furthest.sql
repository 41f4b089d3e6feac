-- Grain: one of the ten household compositions of a run ($1) whose shares differ most from the PUMS.
select *
from all_runs.type_shares
where run_id = $1
order by abs(excess) desc, {{ races | join(", ") }}, hispanic, adults
limit 10
