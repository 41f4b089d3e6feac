-- One row. Run ids are never reused, even after a drop.
create table run_store.format (
    version integer not null,
    last_run_id integer not null
)
