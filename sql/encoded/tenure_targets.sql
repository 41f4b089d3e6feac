-- Grain: one block's households of one tenure. No zeros.
select
    targets.block_id,
    cells.tenure,
    targets.amount
from encoded.fitted_targets as targets
inner join encoded.fitted_cells as cells on targets.dimension = cells.cell
where cells.topic = 'tenure'
order by targets.block_id
