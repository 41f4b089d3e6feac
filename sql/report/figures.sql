-- Grain: one figure of a run ($1), with its spread and, if the run was reweighted, its first pass. Key: figure.
select
    final.figure,
    final.mean,
    final.sd,
    final.minimum,
    final.maximum,
    earlier.mean as first_pass
from all_runs.replicate_spread as final
left join first_pass.replicate_spread as earlier on final.run_id = earlier.run_id and final.figure = earlier.figure
where final.run_id = $1
