-- Grain: one run that the warehouse shows and that has the protection named $1. Key: run_id.
select
    protections.run_id,
    runs.state,
    runs.replicates,
    protections.starts_from,
    (
        select count(*) / runs.replicates from run_store.moves as moves
        where moves.protection = $1 and moves.run_id = protections.run_id
    ) as moved,
    (
        select count(blocks.vacant_units) > 0 from main.blocks as blocks
        where blocks.run_id = protections.run_id
    ) as knows_vacancies
from run_store.protections as protections
inner join main.runs as runs on protections.run_id = runs.run_id
where protections.protection = $1 and runs.is_shown
order by protections.run_id
