"""Loading, merging and checking a configuration, up to the plan."""

import re

import pytest
import yaml
from running import ROOT

from wpcn.errors import UserError
from wpcn.studies import resources
from wpcn.studies.layers import load
from wpcn.studies.plan import make_plan
from wpcn.studies.schema import Model

OURS = yaml.safe_load((ROOT / "config.yaml").read_bytes())


def plan(*texts):
    return make_plan(load(OURS, *map(yaml.safe_load, texts)), [ROOT / "examples"])


def study(name, text):
    return plan(f"studies: {{{name}: {{{text}}}}}").studies[name]


def test_the_models_defaults_are_the_papers():
    assert load(OURS).model == Model()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead: 1", "sead: unknown key. Did you mean 'seed'?"),
        ("realizations: 5", "belongs in a study"),
        ("seed: -1", "seed: found -1"),
        ("chunk_size: 2.5", "chunk_size: found 2.5"),
        ("model: {noise_db: 1}", "Did you mean 'noise_dbm'?"),
        ("model: {harvest_efficiency: 1.5}", "model.harvest_efficiency: found 1.5"),
        ("model: 3", "model: found 3. Give a mapping"),
        ("studies: {fig22: null}", "Did you mean 'fig2'?"),
        ("studies: {../up: {distances_m: [1]}}", "studies.../up: a study's name"),
        ("studies: {new: {plot: time}}", "studies.new.distances_m: give exactly one"),
        ("studies: {new: {distance_range_m: [1, 2]}}", "studies.new.users"),
        ("studies: {fig2: {model: {noise_dbm: 1}}}", "directly in the study"),
        ("studies: {fig2: {users: [2, 0]}}", "studies.fig2.users[1]: found 0"),
        ("studies: {fig2: {users: []}}", "studies.fig2.users: found []"),
        ("studies: {fig2: {users: true}}", "studies.fig2.users: found True"),
        ("studies: {fig2: {users: 10001}}", "less than or equal to 10000"),
        ("studies: {fig2: {users: 300}}", "ellipsoid takes up to 200"),
        ("studies: {fig2: {atol: .nan}}", "studies.fig2.atol"),
        ("studies: {fig2: {atol: small}}", "studies.fig2.atol: found 'small'"),
        ("studies: {fig2: {atol: 1e-3, rtol: 1e-3}}", "atol and rtol: give only one"),
        ("studies: {fig2: {p_max_dbm: [1, 2]}}", "p_max_dbm and users: a study sweeps one"),
        (
            "studies: {fig2: {users: 2, rician_k_factor: [1, 2]}}",
            "rician_k_factor: it has no effect",
        ),
        ("studies: {fig2: {distance_range_m: [9, 5]}}", "smaller distance first"),
        ("studies: {fig3: {users: 3}}", "distances_m places 2 users"),
        ("studies: {fig3: {plot: pie}}", "studies.fig3.plot: found 'pie'"),
        ("studies: {fig3: {allocators: [elipsoid]}}", "Did you mean 'ellipsoid'?"),
        ("studies: {fig3: {allocators: [nowhere.py:go]}}", "there is no file nowhere.py"),
        ("studies: {fig3: {allocators: [heuristic.py:alocate]}}", "Did you mean 'allocate'?"),
        ("studies: {fig3: {channels: {file: a.csv}}}", "channels.quantity: this key is required"),
    ],
)
def test_a_fault_names_its_key(text, message):
    with pytest.raises(UserError, match=re.escape(message)):
        plan(text)


@pytest.mark.parametrize(
    "layer",
    [
        "studies: {fig3: {realizations: 1e9, p_max_dbm: 1, allocators: exact}}",
        "{chunk_size: 1e9, studies: {fig2: {realizations: 1e7, users: 100, allocators: exact}}}",
    ],
)
def test_past_a_limit_the_suggested_chunk_size_works(layer):
    with pytest.raises(UserError, match="limit") as refusal:
        plan(layer)
    cure = re.search(r"Set chunk_size to (\d+)", str(refusal.value))[1]
    assert plan(layer, f"chunk_size: {cure}").config.chunk_size == int(cure)


def test_text_is_read_as_numbers_and_one_point_has_one_key():
    text = study("fig3", "atol: 1e-3, realizations: '1e3', p_max_dbm: ['30', -0.0, 30.0]")
    assert text.aggregate == study("fig3", "p_max_dbm: [0, 30]").aggregate


@pytest.mark.parametrize("off", ["null", "false", "'null'", "'False'"])
def test_switching_a_study_off(off):
    assert "fig2" not in plan(f"studies: {{fig2: {off}}}").studies


def test_one_choice_replaces_the_inherited_one():
    [point] = study("fig2", "distances_m: [3, 4, 5], rtol: 0.01").points
    assert point.settings["users"] == 3 and not {"atol", "distance_range_m"} & set(point.settings)
    swapped = study("fig3", "distance_range_m: [5, 20]").points[0].settings
    assert swapped["users"] == 2 and "distances_m" not in swapped


@pytest.mark.parametrize(
    ("text", "parameter"),
    [
        ("noise_dbm: [2, 3]", "noise_dbm"),
        ("seed: [2, 3]", "seed"),
        ("realizations: [2, 3]", "realizations"),
        ("fading: rician, rician_k_factor: [2, 3]", "rician_k_factor"),
        ("distances_m: [5, [2, 3]]", "distance_2_m"),
        ("distance_range_m: [1, [2, 3]]", "distance_max_m"),
    ],
)
def test_any_number_can_be_swept(text, parameter):
    swept = study("fig3", f"p_max_dbm: 5, {text}")
    assert swept.facts["parameter"] == parameter and [p.value for p in swept.points] == [2, 3]
    assert len({draws for _, draws, _ in swept.chunks}) == 2


def test_a_study_inherits_the_model_unless_it_has_its_own():
    studies = plan("{model: {noise_dbm: -90}, studies: {fig2: {noise_dbm: -100}}}").studies
    assert [studies[name].points[0].settings["noise_dbm"] for name in ("fig2", "fig3")] == [
        -100,
        -90,
    ]


def test_resources_follow_the_chunk():
    point = plan().studies["fig2"].points[-1].settings
    for estimate in resources.allocate_mb, resources.allocate_min:
        assert estimate(point, 100_000) > estimate(point, 1000)
