-- Grain: one replicate of a run. Key: run_id, replicate.
-- Total variation distances between the PUMS and the synthetic households, over household profiles.
-- The block tables alone decide the share of each size class, so the adjusted distances first rescale the PUMS to
-- the synthetic share of each class.
with adjusted as (
    select
        shares.*,
        coalesce(
            shares.pums * sum(shares.synthetic) over class / nullif(sum(shares.pums) over class, 0), 0
        ) as adjusted,
        -- A size class that is absent from the PUMS cannot be rescaled, so all of its share counts as distance.
        case when sum(shares.pums) over class = 0 then shares.synthetic else 0 end as unmatched
    from run_store.profile_shares as shares
    semi join {{ counties }} as counties on shares.run_id = counties.run_id
    where shares.is_first_pass = {{ first_pass }}
    window class as (partition by shares.run_id, shares.replicate, shares.size_class)
)

select
    run_id,
    replicate,
    sum(abs(pums - synthetic)) / 2 as unadjusted,
    sum(abs(adjusted - synthetic) + unmatched) / 2 as adjusted,
    sum(abs(adjusted - synthetic_exact_blocks) + unmatched) / 2 as adjusted_exact_blocks,
    sum(abs(pums - synthetic_block_average)) / 2 as unadjusted_block_average
from adjusted
group by run_id, replicate
order by run_id, replicate
