"""The least and greatest value of each statistic over the epistemic box."""
