-- Grain: one household or resident of group quarters. Key: run_id, replicate, block_id, unit_number.
-- A unit only points at its donor, which keeps a state to a few bytes a household.
create table run_store.units (
    run_id integer not null,
    replicate integer not null,
    block_id integer not null,
    unit_number integer not null,
    people_before integer not null,
    donor_id integer not null,
    tenure varchar,
    gq_type varchar
)
