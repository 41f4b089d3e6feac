-- Grain: one block's number of households of one tenure, as published or reconciled. No zeros.
select
    quotas.block_id,
    cells.tenure,
    quotas.amount
from encode.quotas as quotas
inner join encode.quota_cells as cells on quotas.position = cells.cell
anti join reconcile.departures as departures
    on quotas.block_id = departures.block_id and cells.tenure = departures.tenure
where cells.topic = 'tenure'
union all
select
    block_id,
    tenure,
    drawn as amount
from reconcile.departures
where tenure is not null and drawn > 0
order by block_id
