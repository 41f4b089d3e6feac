-- Grain: one household or resident of group quarters, in one block and replicate.
select
    replicate,
    block_id,
    donor_id
from draw.units
union all
select
    edited.replicate,
    edited.block_id,
    edits.donor_id
from draw.edited_units as edited
inner join draw.edits as edits
    on
        edited.donor_id = edits.source_id
        and edited.household_category = edits.household_category
        and edited.members = edits.members
