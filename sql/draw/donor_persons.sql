-- Grain: one person of a donor, real or edited. Key: donor_id, person_number.
select
    *,
    pums_person is not null as as_in_pums
from encode.donor_persons
union all by name
select * from draw.edited_donor_persons
