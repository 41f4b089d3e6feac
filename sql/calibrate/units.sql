-- Grain: one household or resident of group quarters in a calibrated block. Key: replicate, block_id, place.
-- The sampler fills this table.
select
    null::integer as replicate,
    null::integer as block_id,
    null::integer as place,
    null::integer as donor_id,
    null::varchar as tenure,
    null::varchar as gq_type
where false
