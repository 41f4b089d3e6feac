-- Grain: one block with someone whom the fit took out of the kind that the solutions were counted by.
select
    blocks.geoid as place,
    concat('replicate ', min(variants.replicate), ': a changed person is of another kind than was drawn') as detail
from fitted.variants as variants
inner join run_store.donor_persons as published on variants.variant_id = published.donor_id
inner join solved.donor_persons as drawn
    on variants.donor_id = drawn.donor_id and published.person_number = drawn.person_number
inner join encoded.kinds as kinds on drawn.kind = kinds.kind
inner join encoded.blocks as blocks on variants.block_id = blocks.block_id
where
    variants.replicate = getvariable('replicate')
    and (
        published.age not between kinds.least_age and kinds.most_age
        or published.race != kinds.race
        or published.is_hispanic != kinds.is_hispanic
    )
group by blocks.geoid
