-- Grain: one block with someone whom calibration took out of the person category that the draw counted them in.
select
    blocks.geoid as place,
    concat('replicate ', min(variants.replicate), ': a changed person is of another category than was drawn') as detail
from assemble.variants as variants
inner join assemble.donor_persons as published on variants.variant_id = published.donor_id
inner join draw.donor_persons as drawn
    on variants.donor_id = drawn.donor_id and published.person_number = drawn.person_number
inner join encode.person_categories as categories on drawn.person_category = categories.person_category
inner join reconcile.blocks as blocks on variants.block_id = blocks.block_id
where
    variants.replicate = {{ replicate }}
    and (
        published.age not between categories.least_age and categories.most_age
        or published.race != categories.race
        or published.is_hispanic != categories.is_hispanic
    )
group by blocks.geoid
