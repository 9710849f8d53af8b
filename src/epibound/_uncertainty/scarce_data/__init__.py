"""From a few points or intervals to bounds on moments, sets of distributions and focal elements."""
