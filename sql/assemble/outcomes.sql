-- Grain: one drawn block in one replicate. Key: block_id, replicate.
select
    0 as run_id,
    *
from draw.outcomes
where status != 'impossible'
order by replicate, block_id
