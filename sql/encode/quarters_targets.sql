-- Grain: one block's published number of residents in one type of group quarters. No zeros.
-- Where a table gives their sexes and ages, there is a row for each of those too.
select
    targets.block_id,
    cells.gq_type,
    cells.sex,
    cells.least_age,
    cells.most_age,
    targets.amount
from encode.quotas as targets
inner join encode.quota_cells as cells on targets.position = cells.cell
where cells.topic = 'quarters'
order by targets.block_id
