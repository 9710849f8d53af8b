"""A cantilever beam as a stand-alone program: beam.py INPUTS.json OUTPUTS.json."""

import json
import math
import sys

with open(sys.argv[1]) as file:
    given = json.load(file)
R, E, X, Y, w, t = (given[name] for name in "REXYwt")
stress = 600 * Y / (w * t**2) + 600 * X / (w**2 * t)
displacement = 4e6 / (E * w * t) * math.hypot(Y / t**2, X / w**2)
with open(sys.argv[2], "w") as file:
    json.dump({"g_stress": stress - R, "g_displ": displacement - 2.2535}, file)
