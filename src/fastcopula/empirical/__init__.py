"""What is computed from data alone: ranks, rank correlations and tails."""
