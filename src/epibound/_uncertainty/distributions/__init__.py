"""The distribution of one input, any of whose numbers may be an interval."""
