from blocksynth.cli import launch

launch()
