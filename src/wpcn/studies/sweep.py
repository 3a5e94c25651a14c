"""A study as the list of its points."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from wpcn.errors import UserError
from wpcn.solvers.catalog import CATALOG
from wpcn.studies.schema import Study

DRAW_KEYS = {
    *("seed", "users", "distances_m", "distance_range_m", "reference_gain_db"),
    *("path_loss_exponent", "fading", "rician_k_factor", "uplink"),
}
LOGISTIC_KEYS = {"logistic_max_mw", "logistic_slope_per_mw", "logistic_midpoint_mw"}
LINK_KEYS = {"p_max_dbm", "noise_dbm", "snr_gap_db", "harvester", "harvest_efficiency"}
LINK_KEYS |= LOGISTIC_KEYS


class Sweep(NamedTuple):
    parameter: str
    points: dict[float, dict[str, Any]]  # the settings that count, at each value


def expand(study: Study) -> Sweep:
    """Errors start with the study's key. A study that sweeps nothing is one point, at its K."""
    settings = {key: value for key, value in study if value is not None}
    _check_choices(settings)
    if study.channels:
        settings["channels"] = study.channels.model_dump(exclude_none=True)
    else:
        settings.setdefault("realizations", 1000)
    if study.rtol is None:
        settings.setdefault("atol", 1e-3)
    settings["allocators"] = list(dict.fromkeys(study.allocators))
    del settings["plot"]

    lists = _lists(settings)
    unused = unused_keys(settings)
    if len(lists) > 1:
        raise UserError(f"{' and '.join(lists)}: a study sweeps one. Give the rest one value.")
    for parameter in unused & lists.keys():
        raise UserError(f"{parameter}: it has no effect in this study. Give it one value.")
    settings = {key: value for key, value in settings.items() if key not in unused}
    if not lists:
        point = _complete(settings)
        return Sweep("users", {point.get("users", 0): point})

    [(parameter, (key, index))] = lists.items()
    whole = settings[key]
    points = {
        value: _complete(
            settings
            | {key: value if index is None else [*whole[:index], value, *whole[index + 1 :]]}
        )
        for value in (whole if index is None else whole[index])
    }
    return Sweep(parameter, points)


def unused_keys(settings: Mapping[str, Any]) -> set[str]:
    """The settings that the other choices make void. They may change without a rerun."""
    unused = {"harvest_efficiency"} if settings["harvester"] == "logistic" else set(LOGISTIC_KEYS)
    if settings["fading"] != "rician":
        unused.add("rician_k_factor")
    if "rtol" in settings:
        unused.add("first_r_max_bps_hz")
    if not any(CATALOG[name].iterative for name in settings["allocators"] if name in CATALOG):
        unused |= {"atol", "rtol", "first_r_max_bps_hz"}
    if "channels" in settings:
        unused |= DRAW_KEYS
        if settings["channels"]["quantity"].startswith("gamma"):
            unused |= LINK_KEYS
    return unused


def _check_choices(settings: Mapping[str, Any]) -> None:
    sources = [key for key in ("distances_m", "distance_range_m", "channels") if key in settings]
    if len(sources) != 1:
        raise UserError(
            f"{' and '.join(sources) or 'distances_m'}: "
            "give exactly one of distances_m, distance_range_m and channels."
        )
    if "atol" in settings and "rtol" in settings:
        raise UserError("atol and rtol: give only one.")
    if "distance_range_m" in settings and "users" not in settings:
        raise UserError("users: distance_range_m needs the number of users. Add it.")
    if "channels" in settings and "users" in settings:
        raise UserError("users: the channel file's columns are the users. Remove this key.")


def _lists(settings: Mapping[str, Any]) -> dict[str, tuple[str, int | None]]:
    """Each swept parameter, with the key and the position in it that hold its values."""
    found: dict[str, tuple[str, int | None]] = {}
    for key, value in settings.items():
        if key in ("distances_m", "distance_range_m"):
            for i, item in enumerate(value):
                if isinstance(item, list):
                    which = i + 1 if key == "distances_m" else ("min", "max")[i]
                    found[f"distance_{which}_m"] = key, i
        elif isinstance(value, list) and key != "allocators":
            found[key] = key, None
    return found


def _complete(point: dict[str, Any]) -> dict[str, Any]:
    if "distances_m" in point:
        count = len(point["distances_m"])
        if point.setdefault("users", count) != count:
            raise UserError(f"users: distances_m places {count} users. Remove this key.")
    elif "distance_range_m" in point and point["distance_range_m"] != sorted(
        point["distance_range_m"]
    ):
        raise UserError("distance_range_m: give the smaller distance first.")
    return point
