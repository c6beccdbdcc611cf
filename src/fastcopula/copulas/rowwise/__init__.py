"""Conditioning in which every row has its own conditions, for predictions and imputation."""
