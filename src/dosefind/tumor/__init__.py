"""Tumor trajectories, efficacy estimands and the final choice of doses (Helman 2023, chapter 5)."""
