-- Grain: one donor that the run placed in a block. Key: donor_id.
select
    0 as run_id,
    donors.donor_id,
    donors.type_id
from solved.donors as donors
semi join run_store.units as units on donors.donor_id = units.donor_id
order by donors.donor_id
