"""Rounds of runs steered by a surrogate, which then serves as a control variate for fresh runs at the extremes."""
