-- Grain: one housing count of a 2020 block that its people cannot meet. Key: block_id, control.
-- The count is either a control of the draw (`dimension`) or a tenure. The sampler fills this table.
select
    null::integer as block_id,
    null::varchar as control,
    null::smallint as dimension,
    null::varchar as tenure,
    null::integer as published,
    null::integer as drawn
where false
