-- Grain: one household or resident of group quarters, in one block and replicate.
select
    replicate,
    block_id,
    donor_id
from solved.units
union all
select
    outsiders.replicate,
    outsiders.block_id,
    edits.donor_id
from solved.outsiders as outsiders
inner join edited.edits as edits
    on outsiders.donor_id = edits.source_id and outsiders.form = edits.form and outsiders.members = edits.members
