"""Sparse factorisation, the selected inverse and normal integrals."""
