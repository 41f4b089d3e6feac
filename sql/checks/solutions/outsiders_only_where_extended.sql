-- Grain: one block whose status hides, or wrongly claims, a household from outside the PUMS.
with outside as (
    select distinct tallies.block_id
    from solved.tallies as tallies
    anti join encoded.types as types on tallies.type_id = types.type_id
)

select
    blocks.geoid as place,
    concat('replicate ', getvariable('replicate'), ': is marked ', outcomes.status) as detail
from solved.outcomes as outcomes
inner join encoded.blocks as blocks on outcomes.block_id = blocks.block_id
left join outside on outcomes.block_id = outside.block_id
where outcomes.replicate = getvariable('replicate') and (outcomes.status = 'extended') != (outside.block_id is not null)
