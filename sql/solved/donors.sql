-- Grain: one donor, real or edited. Key: donor_id. A block's households are numbered in the order of source_id.
with donors as (
    select
        *,
        donor_id as source_id
    from encoded.typed_donors
    union all
    select
        donors.*,
        edits.source_id
    from edited.typed_donors as donors
    inner join edited.edits as edits on donors.donor_id = edits.donor_id
)

select
    donors.*,
    sources.tenure,
    sources.pums_state,
    sources.pums_serial
from donors
inner join encoded.donor_persons as sources on donors.source_id = sources.donor_id and sources.person_number = 1
