"""Negative binomial, zero-inflated and hurdle counts, by pseudo maximum likelihood."""
