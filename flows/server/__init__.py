"""The Prefect server that blocksynth starts when the user has none."""
