-- Grain: one donor, with its composition and type. Key: donor_id.
select
    donors.* exclude (members, household_category, first_category),
    compositions.composition,
    compositions.type_id
from {{ prefix }}described_donors as donors
left join {{ prefix }}compositions as compositions
    on donors.household_category = compositions.household_category and donors.members = compositions.members
