-- Grain: one real donor placed in a block. The sampler fills this table.
select
    null::integer as replicate,
    null::integer as block_id,
    null::integer as donor_id
where false
