-- Grain: one housing count that a block of the counties asked for does not meet. Key: block_id, control.
select
    0 as run_id,
    housing.block_id,
    housing.control,
    housing.published,
    housing.drawn,
    case
        when blocks.population = blocks.group_quarters then 'nobody lives in households'
        when blocks.published_households = 0 then 'people live in households, but no unit is occupied'
        when housing.control != 'households' and blocks.households != blocks.published_households
            then 'the number of households departs'
        when housing.control like 'households_of_%' then 'the sizes do not add up to the people in households'
        when housing.control = 'families' then 'there are more families than households of two or more'
        when housing.control != 'households' then 'a group has more householders than people who could be'
        when housing.drawn > housing.published then 'households would be larger than any in the PUMS'
        else 'there are more occupied units than adults in households'
    end as reason
from reconcile.departures as housing
inner join draw.blocks as blocks on housing.block_id = blocks.block_id
anti join draw.bad_blocks as bad on blocks.geoid = bad.geoid
-- The people in households of 7+ follow from the sizes, and are not published.
where blocks.is_wanted and housing.control != 'people_in_households_of_7'
order by housing.block_id, housing.control
