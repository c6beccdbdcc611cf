"""The models. A copula does not know how it is fitted, saved or drawn."""
