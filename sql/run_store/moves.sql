-- Grain: one swapped household. Key: protection, run_id, replicate, geoid, household_id.
-- It takes its partner's block and number, and its people take the ids of the partner's.
create table run_store.moves (
    run_id integer not null,
    protection varchar not null,
    replicate integer not null,
    geoid varchar not null,
    household_id integer not null,
    to_geoid varchar not null,
    to_household_id integer not null,
    person_id_shift integer not null
)
