-- Grain: one donor of the layer, with its makeup and type. Key: donor_id.
select
    donors.* exclude (members, form, first_kind),
    makeups.makeup,
    makeups.type_id
from {{ layer }}.donors as donors
left join {{ layer }}.makeups as makeups on donors.form = makeups.form and donors.members = makeups.members
