-- Grain: one donor, real or edited. Key: donor_id. `source_id` is the real donor that an edited one was made from.
with donors as (
    select
        *,
        donor_id as source_id
    from encode.donors
    union all
    select
        donors.*,
        edits.source_id
    from draw.edited_donors as donors
    inner join draw.edits as edits on donors.donor_id = edits.donor_id
)

select
    donors.*,
    sources.tenure,
    sources.pums_state,
    sources.pums_serial
from donors
inner join encode.donor_persons as sources on donors.source_id = sources.donor_id and sources.person_number = 1
