-- Grain: one edited household placed in a block, with the real donor that is nearest to it.
-- The sampler fills this table.
select
    null::integer as replicate,
    null::integer as block_id,
    null::integer as donor_id,
    null::integer as household_category,
    null::integer[] as members
where false
