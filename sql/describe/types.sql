-- Grain: one type among the layer's donors, with their weight and its non-zero counts. Key: type_id.
-- Donors of one type that disagreed on any column would show as a repeated key, which the gate refuses.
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
    makeups.dimensions,
    makeups.amounts,
    sum(donors.weight) as weight
from {{ layer }}.typed_donors as donors
left join {{ layer }}.makeups as makeups on donors.makeup = makeups.makeup
group by all
