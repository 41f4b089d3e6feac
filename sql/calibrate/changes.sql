-- Grain: one person whom calibration changed, as they now are. Key: replicate, block_id, place, person_number.
-- The sampler fills this table.
select
    null::integer as replicate,
    null::integer as block_id,
    null::integer as place,
    null::integer as donor_id,
    null::integer as person_number,
    null::varchar as sex,
    null::smallint as age,
    null::varchar as relationship
where false
