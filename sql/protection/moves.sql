-- Grain: one row of run_store.moves, from the two households of each pair in the replicate at hand.
with members as (
    select
        incoming.pair,
        blocks.geoid,
        incoming.household_id,
        units.people_before
    from run_store.units as units
    inner join run_store.blocks as blocks on units.run_id = blocks.run_id and units.block_id = blocks.block_id
    inner join incoming on units.block_id = incoming.block_id and units.unit_number = incoming.household_id
    where units.run_id = getvariable('run_id') and units.replicate = getvariable('replicate')
)

select
    movers.geoid,
    movers.household_id,
    partners.geoid as to_geoid,
    partners.household_id as to_household_id,
    partners.people_before - movers.people_before as person_id_shift
from members as movers
inner join members as partners on movers.pair = partners.pair and movers.geoid != partners.geoid
order by movers.geoid, movers.household_id
