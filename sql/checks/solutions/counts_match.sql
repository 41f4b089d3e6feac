-- Grain: one block whose households, recounted, miss a target in the given replicate.
-- A coarsened block is held only to the sums of controls that its level of accuracy matches.
with type_counts as (
    select
        type_id,
        unnest(dimensions)::smallint as dimension,
        unnest(amounts) as amount
    from draw.types
),

placed as (
    select
        placements.block_id,
        donors.type_id,
        count(*)::integer as units
    from {{ placements }} as placements
    left join draw.donors as donors on placements.donor_id = donors.donor_id
    where placements.replicate = {{ replicate }}
    group by all
),

-- Only a soft control may differ from its target, and only by as much as the sampler has said that it moved it.
moved as (
    select targets.*
    from draw.moved_targets as targets
    semi join encode.controls as controls on targets.dimension = controls.dimension and controls.is_soft
),

signed as (
    select
        placed.block_id,
        coalesce(type_counts.dimension, 0::smallint) as dimension,
        placed.units * coalesce(type_counts.amount, 1) as amount
    from placed
    left join type_counts on placed.type_id = type_counts.type_id
    union all
    select
        targets.block_id,
        targets.dimension,
        -targets.amount as amount
    from reconcile.targets as targets
    semi join draw.queue as queue on targets.block_id = queue.block_id
    anti join moved on targets.block_id = moved.block_id and targets.dimension = moved.dimension
    union all
    select
        block_id,
        dimension,
        -amount as amount
    from moved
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
    inner join encode.controls as controls on missed.dimension = controls.dimension
    left join
        draw.outcomes as outcomes
        on missed.block_id = outcomes.block_id and outcomes.replicate = {{ replicate }}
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
        {{ replicate }},
        ': ',
        min(summed.name),
        ' is off by ',
        arg_min(summed.excess, summed.name)
    ) as detail
from summed
left join reconcile.blocks as blocks on summed.block_id = blocks.block_id
group by blocks.geoid
