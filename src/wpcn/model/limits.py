"""What the solvers take, and what they promise."""

# Within these, nothing that the kernels compute overflows or underflows.
GAMMA_RANGE = (1e-100, 1e100)  # and 0
WEIGHT_RANGE = (1e-20, 1e20)

MAX_USERS = 10_000  # in a study or a file; the accuracy is tested up to here
MAX_DISTRIBUTED_USERS = 6  # up to here, a study keeps the distribution of each user's rate

CERTIFIED_GAP = 1e-10  # an exact solver's answer is refused above it

# With several antennas. Time grows with the cube of each size, and memory with the square.
MAX_BEAM_USERS = 200
MAX_ANTENNAS = 128
BEAM_GAIN_RANGE = (1e-80, 1e80)  # of ‖aᵢ‖², and 0: a small share of it is still in GAMMA_RANGE
CERTIFIED_BEAM_GAP = 1e-9

# Binary offloading. The search stops at either limit. A step is one pass over one user.
MAX_OFFLOAD_USERS = 1000
MAX_OFFLOAD_NODES_TIMES_USERS = 3_000_000
MAX_OFFLOAD_STEPS = 15 * 10**8
CERTIFIED_OFFLOAD_GAP = 1e-9

# The numerical optimum. Its time grows with the cube of the unknowns.
MAX_UNKNOWNS = 100
MAX_STARTS = 32

# Of one configuration file, of `--config`, or of a call's keywords.
MAX_FILE_BYTES = 10**7
MAX_SETTINGS = 10**6  # values, once aliases and ranges are written out
MAX_RANGE = 10_000
MAX_DEPTH = 100
MAX_DIGITS = 4300  # Python prints no longer integer

# Of one study, over all its points.
MAX_POINTS = 100_000
MAX_RESULTS = 10**6  # points × allocators × target rates
MAX_PLANNED = 10**8  # points × (users + values of options)
MAX_DRAWN = 10**13  # numbers in its channels
MAX_HELD = 2 * 10**9  # those of them that are in memory at once
MAX_SLICES = 10**6  # in `wpcn.run`, which has no jobs to limit
