-- Grain: one of the ten profiles of a run ($1) that lie furthest from the PUMS.
select *
from all_runs.type_shares
where run_id = $1
order by abs(excess) desc, {{ races | join(", ") }}, hispanic, adults
limit 10
