-- Grain: one block's residents of one kind of group quarters; by sex and age too, if a table says. No zeros.
select
    targets.block_id,
    cells.gq_type,
    cells.sex,
    cells.least_age,
    cells.most_age,
    targets.amount
from encoded.fitted_targets as targets
inner join encoded.fitted_cells as cells on targets.dimension = cells.cell
where cells.topic = 'quarters'
order by targets.block_id
