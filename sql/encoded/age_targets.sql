-- Grain: one block's people of one pool, sex and band of age. No zeros.
select
    targets.block_id,
    cells.pool,
    cells.sex,
    cells.least_age,
    cells.most_age,
    targets.amount
from encoded.fitted_targets as targets
inner join encoded.fitted_cells as cells on targets.dimension = cells.cell
where cells.topic = 'age'
order by targets.block_id
