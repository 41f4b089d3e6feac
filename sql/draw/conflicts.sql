-- Grain: one block that no households can fill, with counts that cannot all be met. Key: block_id.
-- The sampler fills this table.
select
    null::integer as block_id,
    null::varchar as counts
where false
