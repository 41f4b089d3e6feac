-- Grain: one replicate of a run. Key: run_id, replicate.
-- The adjusted PUMS is rescaled to the synthetic share of each size class, which SF1 alone decides.
with adjusted as (
    select
        shares.*,
        coalesce(
            shares.pums * sum(shares.synthetic) over class / nullif(sum(shares.pums) over class, 0), 0
        ) as adjusted,
        -- A class that the PUMS lacks keeps its share, on profiles that nothing drawn can match.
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
