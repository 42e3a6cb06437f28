"""The one standard that every sampler is held to."""

# A simulated cell is `poor` if its mean over fits is beyond either of these.
FEWEST_DRAWS = 200
LARGEST_R_HAT = 1.1

# For a real trial's fit. Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021) advise this limit.
LARGEST_LIVE_R_HAT = 1.01
