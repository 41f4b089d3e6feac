-- Grain: one non-zero count by race group, sex and age, of a block in the given range.
with race_groups as (
    select distinct
        race_group,
        group_row
    from encode.category_groups
)

select
    targets.block_id,
    race_groups.group_row as race_group,
    targets.sex,
    targets.least_age,
    targets.amount
from encode.age_targets as targets
inner join race_groups on targets.race_group = race_groups.race_group
{% if only_with_quarters %}
    semi join encode.quarters_targets as quarters on targets.block_id = quarters.block_id
{% endif %}
where targets.block_id between {{ first_block }} and {{ last_block }}
order by all
