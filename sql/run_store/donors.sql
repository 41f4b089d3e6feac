-- Grain: one PUMS unit that one run placed: real, edited, or changed by calibration. Key: run_id, donor_id.
create table run_store.donors (
    run_id integer not null,
    donor_id integer not null,
    type_id bigint not null,
    pums_state varchar,
    pums_serial varchar
)
