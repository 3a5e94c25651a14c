"""A researcher's own channels, beamformers, parameters and data files."""

import os
import re

import numpy as np
import pandas as pd
import pytest
from running import OFF, Project

import wpcn
from wpcn.plots.tables import to_csv

GAMMA_PER_GAIN_SQUARED = 0.5 * 10 ** ((5 + 100 - 9.8) / 10)


def rayleigh(rng, realizations, users, antennas, size=1e-3):
    return size * rng.normal(size=(realizations, users, antennas, 2)) @ [1, 1j]


def noisy(a, rng, error=0.1):
    known = a[:, 0] / np.linalg.norm(a[:, 0], axis=1, keepdims=True)
    v = known + error * rng.normal(size=known.shape)
    return v / np.linalg.norm(v, axis=1, keepdims=True)


def draws(use=rayleigh, quantity="amplitude", **keys):
    keys = {"users": 2, "realizations": 5, "channels": {"use": use, "quantity": quantity}} | keys
    return wpcn.run(**keys, keep_draws=True).draws


def test_realization_n_depends_on_the_seed_and_n_alone():
    keys = {"antennas": 2, "beamforming": noisy}
    whole, parts, fewer, other = (
        draws(**keys, realizations=count, chunk_size=size, seed=seed)["value"]
        for count, size, seed in [(2100, None, 1), (2100, 777, 1), (1033, None, 1), (2100, None, 2)]
    )
    assert whole.equals(parts) and whole[:1033].equals(fewer)
    assert len({*whole, *other}) == 4200


def test_all_points_see_the_same_random_numbers():
    def scaled(rng, realizations, users, boost):
        return boost * rng.exponential(size=(realizations, users))

    found = draws(scaled, "gamma", parameters={"boost": [1, 2]}, allocators="equal_time")
    gamma = 2 ** (3 * found.pivot(index="realization", columns="boost", values="rate_1")) - 1
    np.testing.assert_allclose(gamma[2], 2 * gamma[1])


@pytest.mark.parametrize(
    ("quantity", "down", "up"),
    [("gain", 1e-5, 4e-6), ("amplitude", 1e-5**0.5 * 1j, -2e-3), ("loss-db", 50, 53.9794000867)],
)
def test_a_pair_is_the_downlink_and_the_uplink(quantity, down, up):
    def pair(realizations):
        return np.full((realizations, 2), down), np.full((realizations, 2), up)

    def spy(gamma, downlink, uplink):
        np.testing.assert_allclose([downlink[0, 0], uplink[0, 0]], [1e-5, 4e-6])
        return wpcn.max_min(gamma).tau

    expected = wpcn.max_min([GAMMA_PER_GAIN_SQUARED * 4e-11] * 2).value
    np.testing.assert_allclose(draws(pair, quantity, allocators=spy)["value"], expected)


@pytest.mark.parametrize("objective", ["max_min", "max_sum"])
def test_the_joint_loss_is_against_the_optimum_over_beams_and_time(objective):
    def first_user(a):
        return a[:, 0] / np.linalg.norm(a[:, 0], axis=1, keepdims=True)

    def even(a):
        return np.broadcast_to(np.eye(3) / 3, (len(a), 3, 3))

    keys = {"distances_m": [5, 10], "antennas": 3, "realizations": 6, "weights": [1, 2]}
    beams = ["optimal", "isotropic", first_user, even]
    result = wpcn.run(**keys, beamforming=beams, allocators=objective, plot="loss", keep_draws=True)
    a = wpcn.draw_channels(**keys).vectors
    gamma = np.abs(np.einsum("nkm,nm->nk", a.conj(), first_user(a))) ** 2
    reached = getattr(wpcn, objective)(gamma, [1, 2]).value
    expected = 1 - reached / wpcn.beamform(a, objective, [1, 2]).value
    loss = result.draws.pivot(index="realization", columns="beamforming", values="joint_loss")
    np.testing.assert_allclose(loss["first_user"], expected, atol=1e-12)
    np.testing.assert_allclose(loss["even"], loss["isotropic"], atol=1e-12)
    assert not loss["optimal"].any() and not result.draws["relative_loss"].any()
    means = result.table.set_index("beamforming")["mean_joint_loss"]
    assert means["first_user"] == pytest.approx(expected.mean()) and means["even"] > 0.1
    drawn = np.concatenate([line.get_ydata() for line in result.plot().axes[0].lines])
    assert np.isclose(drawn.astype(float), means["even"]).any()


def test_each_function_gets_the_parameters_that_it_has_an_argument_for(capsys):
    def allocate(gamma, share, mode, **others):
        assert not others and mode is True
        return np.tile([share, (1 - share) / 2, (1 - share) / 2], (len(gamma), 1))

    parameters = {"share": [0.75, 0.25], "size": [1e-3, 2e-3], "mode": True, "shaer": 1}
    found = draws(parameters=parameters, x="share", allocators=allocate)
    assert found["tau_0"].equals(found["share"]) and list(found)[:2] == ["share", "size"]
    assert found.groupby("size")["value"].mean().is_monotonic_increasing
    note = "Note: warning: no function takes parameters.shaer. Did you mean 'share'?\n"
    assert capsys.readouterr().err == note


@pytest.mark.parametrize("name", ["method", "level", "y", "low", "curve", "N"])
def test_a_parameters_name_and_words_stay_the_users(name):
    def figure_of(name, **keys):
        allocate = eval(f"lambda gamma, {name}: [[len({name}) / 10, 0.2, 0.2]] * len(gamma)")
        keys |= {"parameters": {name: ["=$a$", "b"]}, "allocators": allocate, "realizations": 3}
        result = wpcn.run(distances_m=[5, 10], p_max_dbm=[0, 9], plot="user_rates", **keys)
        assert "'=$a$," in to_csv(result.table)
        return [line.get_xydata().tolist() for ax in result.plot().axes for line in ax.lines]

    assert figure_of(name, x=name) == figure_of("plain", x="plain")
    for way in "curves", "panels":
        style = {"sweep_as": way}
        assert figure_of(name, figure=style) == figure_of("plain", figure=style)


def returning(make):
    return lambda realizations, users, antennas: make(
        np.full((realizations, users, antennas), 1e-3)
    )


def with_row(array, value):
    array[3] = value
    return array


def beam(value, shape=(2,)):
    return {"antennas": 2, "beamforming": lambda a: with_row(np.zeros((len(a), *shape)), value)}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"use": returning(lambda h: h[:5])},
            "(5, 2, 1) of float64 for realizations 0 to 999. Return numbers of shape (1000, 2)",
        ),
        ({"use": returning(lambda h: None)}, "The channel function <lambda> returned None"),
        ({"use": returning(lambda h: h[..., 0]), "antennas": 4}, "of shape (1000, 2, 4)"),
        ({"use": returning(lambda h: with_row(h, np.nan))}, "NaN for realization 3, user 1"),
        ({"use": returning(lambda h: with_row(h, np.inf))}, "realization 3, user 1: inf"),
        ({"use": returning(lambda h: with_row(h, -1)), "quantity": "gain"}, "realization 3"),
        ({"use": returning(lambda h: (h, h)), "quantity": "gamma"}, "γ covers both links"),
        ({"use": returning(lambda h: h.missing)}, 'test_own_parts.py", line'),
        ({"use": lambda elements: 0}, "channels.use: <lambda> needs 'elements'. Give it under"),
        ({"quantity": "gain", "antennas": 2}, "channels.quantity: several antennas need"),
        ({"users": None}, "users: a channel function needs"),
        (beam(0.8), "The beamformer <lambda> returned a power of 1.28 for realization 3."),
        (beam(np.nan), "returned NaN or infinity for realization 3"),
        (beam(0, (3,)), "shape (5, 3) of float64 for realizations 0 to 4. Return beams of shape"),
        (beam([[1, 0], [0, -0.5]], (2, 2)), "an eigenvalue of -0.5 for realization 3"),
        (beam([[0.5, 0.4], [0, 0.5]], (2, 2)), "not Hermitian for realization 3"),
        (beam(0) | {"harvester": "logistic"}, "harvester: the logistic one"),
        ({"antennas": 2, "beamforming": "optimum"}, "Did you mean 'optimal'?"),
        ({"parameters": {"users": 3}}, "parameters.users: that is a key of ours"),
        ({"parameters": {"value": 3}}, "parameters.value: wpcn uses that name"),
        ({"parameters": {"size": [[1, 2]]}}, "parameters.size: give a finite number"),
        ({"depends_on": ["weights.npz"]}, "depends_on: there is no file weights.npz"),
    ],
)
def test_bad_input_gets_one_message(keys, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        draws(**keys)


def test_a_beamformer_may_round_and_may_send_nothing():
    found = draws(**beam([[1 + 5e-7, 0], [0, -1e-7]], (2, 2)))
    np.testing.assert_allclose(found["covariance"][3], [[1, 0], [0, 0]], atol=1e-15)
    assert list(found["joint_loss"] == 1) == [True, True, True, False, True]


def test_one_of_the_papers_studies_takes_a_channel_function_and_keeps_its_users():
    own = {"use": rayleigh, "quantity": "amplitude"}
    result = wpcn.run("fig3", channels=own, realizations=3, p_max_dbm=5, allocators="exact")
    assert list(result.table["user"]) == [1, 2]


MINE = """
import numpy as np
def draw(rng, realizations, users, antennas, elements):
    return elements * 1e-4 * rng.normal(size=(realizations, users, antennas, 2)) @ [1, 1j]
def beam(a, rng, error):
    v = a.sum(axis=1) * (1 + error * rng.normal(size=(len(a), a.shape[2])))
    return v / np.linalg.norm(v, axis=1, keepdims=True)
def allocate(gamma):
    return np.tile(np.loadtxt("shares.txt"), (len(gamma), 1))
"""


@pytest.mark.slow
def test_in_the_pipeline_only_what_depends_on_a_change_runs_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "shares.txt").write_text("0.5 0.25 0.25")
    study = {"parameters": {"elements": [4, 16], "error": 0.1, "spare": 1}, "plot": "loss"}
    study |= {"users": 2, "antennas": 2, "realizations": 9, "beamforming": ["mine.py:beam"]}
    study["channels"] = {"use": "mine.py:draw", "quantity": "amplitude"}
    study["allocators"] = ["exact", {"use": "mine.py:allocate", "depends_on": "shares.txt"}]
    project = Project(tmp_path, {"studies": OFF | {"mine": study}})
    study, target = project.config["studies"]["mine"], ("--", "figures/mine.pdf")
    output = project.run(*target)
    assert "elements~16/beamforming~mine.py_beam" in output and "unnoticed" not in output
    ours = wpcn.run("mine", config="mine.yaml", keep_draws=True)
    pd.testing.assert_frame_equal(ours.draws, wpcn.load("mine"), check_exact=True)
    pd.testing.assert_frame_equal(ours.table, project.table("mine"))

    os.utime(tmp_path / "shares.txt", (2e9, 2e9))
    study["parameters"]["spare"] = 2
    assert project.pending(*target).keys() <= {"plot"}
    solving = {"allocate": 2, "aggregate": 1, "plot": 1}
    study["parameters"]["error"] = 0.2
    assert project.pending(*target) == solving
    study["parameters"] |= {"error": 0.1, "elements": [4, 8]}
    assert project.pending(*target) == solving | {"generate": 1, "allocate": 1}

    study["parameters"]["elements"], cached = [4, 16], project.files("results/**/*.parquet")
    (tmp_path / "shares.txt").write_text("0.5 0.75 0.25")
    assert project.pending(*target) == solving
    assert "overruns the frame" in project.run(*target, fails=True)
    assert project.files("results/**/*.parquet") == cached
