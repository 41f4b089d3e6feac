-- Grain: one donor placed in a block, as it is. The sampler fills it.
select
    null::integer as replicate,
    null::integer as block_id,
    null::integer as donor_id
where false
