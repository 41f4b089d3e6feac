-- Grain: one type, with the weight of its donors and its non-zero counts. Key: type_id.
-- If donors of one type disagreed on any column, the key would repeat, and the gate would stop the run.
select
    donors.type_id,
    donors.in_group_quarters,
    donors.householder_race,
    donors.householder_hispanic,
    donors.is_family,
    donors.size,
    -- Without P43 a resident of group quarters is of the same type at any age.
    if(donors.in_group_quarters, null, donors.adults) as adults,
    {% for race in races %}
        donors.{{ race }},
    {% endfor %}
    donors.hispanic,
    donors.is_multiracial,
    compositions.dimensions,
    compositions.amounts,
    sum(donors.weight) as weight
from {{ prefix }}donors as donors
left join {{ prefix }}compositions as compositions on donors.composition = compositions.composition
group by all
