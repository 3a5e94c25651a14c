"""How a point's draws are cut: into chunks, which are jobs, and those into slices.

Both drivers cut alike, so they merge the same summaries in the same order, and give a user's
batched function the same batches. The estimates of time are a few times what benchmarks measure.
"""

import math

from wpcn.model.settings import Geometry
from wpcn.study.point import Allocator, Point, Source
from wpcn.study.user.functions import BLOCK, FunctionChannels

# A chunk is long enough to hide a job's start, and short enough to share among cores.
CHUNK_S, CHUNK_VALUES, MAX_CHUNKS = 600, 25_000_000, 500
USERS_FUNCTION_S = 1e-2  # nothing is known of it, so a draw gets what a conic solver would need
OBJECTIVE_S = 1e-4  # a user's, which is batched


def slices(source: Source, chunk: range) -> list[range]:
    """Memory holds one slice at a time. A user's channels are cut alike in all chunks."""
    size = slice_rows(source)
    origin = chunk.start if isinstance(source, Geometry) else chunk.start - chunk.start % size
    return [
        range(max(start, chunk.start), min(start + size, chunk.stop))
        for start in range(origin, chunk.stop, size)
    ]


def slice_rows(source: Source) -> int:
    rows = min(max(2**19 // values_per_draw(source), 256), 2**16)
    return -(-rows // BLOCK) * BLOCK if isinstance(source, FunctionChannels) else rows


def default_chunk_size(point: Point, realizations: int) -> int:
    """1, 2.5 or 5 times a power of ten, so that points of a similar cost share their chunks."""
    by_time = CHUNK_S * realizations / estimated_s(point, realizations)
    fitting = min(by_time, CHUNK_VALUES / values_per_draw(point.source))
    # A user's batched function is mostly far quicker than we allow for.
    is_guessed = any(each.function and not each.per_instance for each in point.solvers)
    is_guessed |= not isinstance(point.beamforming, str)
    fitting = max(fitting, 10, 2.5 * realizations / (MAX_CHUNKS / 10 if is_guessed else MAX_CHUNKS))
    power = 10 ** math.floor(math.log10(fitting))
    return int(max(step * power for step in (1, 2.5, 5) if step * power <= fitting))


def values_per_draw(source: Source) -> int:
    """The numbers in a realization's channels and covariance."""
    antennas = source.antennas
    return source.users if antennas == 1 else 2 * antennas * (source.users + antennas)


def estimated_s(point: Point, draws: int) -> float:
    """For a study's first so many."""
    size = point.users + point.source.antennas
    shared_s = 1e-6 * point.users + (2e-5 * size + 2e-7 * size**3 if point.beamformed else 0)
    shared_s += 0 if isinstance(point.beamforming, str) else USERS_FUNCTION_S
    slow = (each for each in point.optima.values() if each.problem.scores_all)
    shared_s += sum(_allocator_s(each, point.users) for each in slow)
    if point.objective:
        shared_s += OBJECTIVE_S * len(point.solvers)
    own_s = sum(_allocator_s(each, point.users) * each.draws(draws) for each in point.allocators)
    return draws * shared_s * (30 if point.region else 1) + own_s


def _allocator_s(allocator: Allocator, users: int) -> float:
    if allocator.optimised:
        unknowns = allocator.optimised.unknowns(users)
        return (0.03 + 2e-4 * unknowns**2 + 1e-5 * unknowns**3) * allocator.options.get("starts", 1)
    if allocator.function:
        return USERS_FUNCTION_S
    if not allocator.is_compiled:  # a search, at worst
        return 1e-5 * users + 1e-7 * users**3
    relative = allocator.search.relative
    digits = -math.log10(min(allocator.search.tolerance, 1e-3)) / 3
    iterative_s = {
        "fixed_point": users * (2e-3 if relative else 2e-4) * digits**3,
        "ellipsoid": users**2 * (1 + users**2 / 2500) * (1e-4 if relative else 5e-5) * digits**2,
    }
    is_varied = allocator.options.keys() - {"atol", "rtol"}  # some cost 20 times the default
    return iterative_s.get(allocator.use, 1e-6 * users) * (10 if is_varied else 1)
