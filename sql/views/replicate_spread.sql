-- Grain: one figure of a run, summarised over its replicates. Key: run_id, figure.
with wide as (
    select
        tvd.run_id,
        tvd.unadjusted as tvd_unadjusted,
        tvd.adjusted as tvd_adjusted,
        tvd.adjusted_exact_blocks as tvd_adjusted_exact_blocks,
        tvd.unadjusted_block_average as tvd_unadjusted_block_average,
        rates.synthetic as multiracial_rate
    from {{ schema }}.tvd as tvd
    inner join {{ schema }}.multiracial_rates as rates on tvd.run_id = rates.run_id and tvd.replicate = rates.replicate
),

tall as (
    select * from wide
    unpivot (amount for figure in (
        tvd_unadjusted, tvd_adjusted, tvd_adjusted_exact_blocks, tvd_unadjusted_block_average, multiracial_rate
    ))
)

select
    run_id,
    figure,
    count(*) as replicates,
    avg(amount) as mean,
    stddev_samp(amount) as sd,
    min(amount) as minimum,
    max(amount) as maximum
from tall
group by run_id, figure
order by run_id, figure
