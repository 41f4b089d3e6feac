-- Grain: one block that no households fill, with counts that cannot all be met. Key: block_id. The sampler fills it.
select
    null::integer as block_id,
    null::varchar as counts
where false
