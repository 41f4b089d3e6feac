-- Grain: one queued block without exactly one outcome in the replicate at hand, or that the sampler gave up on.
select
    lpad(queue.label::varchar, 15, '0') as place,
    concat('has no single solution in replicate ', getvariable('replicate')) as detail
from encoded.queue as queue
left join
    solved.outcomes as outcomes
    on queue.block_id = outcomes.block_id and outcomes.replicate = getvariable('replicate')
group by queue.label
having count(outcomes.block_id) != 1 or bool_or(outcomes.status = 'unsolved')
