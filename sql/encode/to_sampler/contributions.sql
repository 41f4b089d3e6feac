-- Grain: as encode.contributions.
select * from encode.contributions
