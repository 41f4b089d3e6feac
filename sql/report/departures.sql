-- Grain: one reason why housing counts of a run ($1) are not met. Key: reason.
select
    reason,
    count(distinct block_id) as blocks,
    count(*) as counts,
    sum(abs(drawn - published)) as households
from run_store.departures
where run_id = $1
group by reason
order by blocks desc, reason asc
