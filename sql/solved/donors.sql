-- Grain: one donor, real or edited. Key: donor_id. A block's households are numbered in the order of source_id.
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
