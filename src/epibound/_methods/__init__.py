"""The numerics: a problem and a way to ask for runs go in, and an xarray Dataset comes out."""
