-- Grain: one housing count of a 2020 block that its people cannot meet. Key: block_id, control.
-- It is a dimension of the draw or a fitted cell. sampler/editing/housing.py fills it.
select
    null::integer as block_id,
    null::varchar as control,
    null::smallint as dimension,
    null::smallint as cell,
    null::integer as published,
    null::integer as drawn
where false
