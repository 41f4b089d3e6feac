-- Grain: one non-zero count of a calibrated table, of a block in the given range.
select
    block_id,
    cell,
    amount
from load.published_cells
where cell <= {{ last_cell }} and block_id between {{ first_block }} and {{ last_block }}
order by block_id, cell
