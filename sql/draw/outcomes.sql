-- Grain: one queued block in one replicate. Key: block_id, replicate. The sampler fills this table.
select
    null::integer as replicate,
    null::integer as block_id,
    null::varchar as status,
    null::integer as accuracy,
    null::varchar as method,
    null::boolean as search_cut_short
where false
