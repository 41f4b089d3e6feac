-- Grain: one person of a donor. Key: run_id, donor_id, person_number.
-- The record's state and serial are repeated from donors, which saves the view persons a join.
create table run_store.donor_persons (
    run_id integer not null,
    donor_id integer not null,
    person_number integer not null,
    in_group_quarters boolean not null,
    race varchar not null,
    is_hispanic boolean not null,
    age integer not null,
    sex varchar not null,
    relationship varchar not null,
    pums_state varchar,
    pums_serial varchar,
    pums_person integer,
    as_in_pums boolean
)
