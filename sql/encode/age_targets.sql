-- Grain: one block's published number of people of one race group, sex and age band. No zeros.
select
    targets.block_id,
    cells.race_group,
    cells.sex,
    cells.least_age,
    cells.most_age,
    targets.amount
from encode.quotas as targets
inner join encode.quota_cells as cells on targets.position = cells.cell
where cells.topic = 'age'
order by targets.block_id
