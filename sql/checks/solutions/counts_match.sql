-- Grain: one block whose households, recounted, miss a target in the replicate at hand.
-- A coarsened block is held to the sums of dimensions that its level matches.
with type_counts as (
    select
        type_id,
        unnest(dimensions)::smallint as dimension,
        unnest(amounts) as amount
    from solved.types
),

signed as (
    select
        tallies.block_id,
        coalesce(type_counts.dimension, 0::smallint) as dimension,
        tallies.units * coalesce(type_counts.amount, 1) as amount
    from solved.tallies as tallies
    left join type_counts on tallies.type_id = type_counts.type_id
    union all
    select
        targets.block_id,
        targets.dimension,
        -targets.amount as amount
    from encoded.block_targets as targets
    semi join encoded.queue as queue on targets.block_id = queue.block_id
),

missed as (
    select
        block_id,
        dimension,
        sum(amount) as excess
    from signed
    group by block_id, dimension
    having sum(amount) != 0
),

named as (
    select
        missed.block_id,
        missed.excess,
        unnest(
            case outcomes.accuracy when 2 then controls.level_2 when 3 then controls.level_3 else [controls.name] end
        ) as name
    from missed
    inner join encoded.controls as controls on missed.dimension = controls.dimension
    left join
        solved.outcomes as outcomes
        on missed.block_id = outcomes.block_id and outcomes.replicate = getvariable('replicate')
    where coalesce(outcomes.status, '') not in ('impossible', 'unsolved')
),

summed as (
    select
        block_id,
        name,
        sum(excess) as excess
    from named
    group by block_id, name
    having sum(excess) != 0
)

select
    blocks.geoid as place,
    concat(
        'replicate ',
        getvariable('replicate'),
        ': ',
        min(summed.name),
        ' is off by ',
        arg_min(summed.excess, summed.name)
    ) as detail
from summed
left join encoded.blocks as blocks on summed.block_id = blocks.block_id
group by blocks.geoid
