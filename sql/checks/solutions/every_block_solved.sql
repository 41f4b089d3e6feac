-- Grain: one queued block without exactly one outcome in the given replicate, or that the sampler gave up on.
select
    lpad(queue.geoid_number::varchar, 15, '0') as place,
    concat('has no single solution in replicate ', {{ replicate }}) as detail
from draw.queue as queue
left join
    draw.outcomes as outcomes
    on queue.block_id = outcomes.block_id and outcomes.replicate = {{ replicate }}
group by queue.geoid_number
having count(outcomes.block_id) != 1 or bool_or(outcomes.status = 'unsolved')
