-- Grain: one swapped household of the given replicate, as a row of run_store.moves.
-- The table incoming lists the two households of each pair. Each takes the other's block and ids.
with members as (
    select
        incoming.pair,
        blocks.geoid,
        incoming.household_id,
        units.people_before
    from run_store.units as units
    inner join run_store.blocks as blocks on units.run_id = blocks.run_id and units.block_id = blocks.block_id
    inner join incoming on units.block_id = incoming.block_id and units.unit_number = incoming.household_id
    where units.run_id = {{ run_id }} and units.replicate = {{ replicate }}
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
