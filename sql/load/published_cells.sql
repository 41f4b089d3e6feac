-- Grain: one non-zero count of a table that is scored, in one wanted block. Key: cell, block_id.
-- The cells are the table's finest, numbered by warehouse/catalogue/partitions.py. The loader fills this table.
select
    null::smallint as cell,
    null::integer as block_id,
    null::integer as amount
where false
