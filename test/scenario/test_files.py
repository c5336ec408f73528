"""Scenario files as people write them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jmls_mpc_ros as jm
from jmls_mpc_ros.scenario.reading import bundled_folder
from jmls_mpc_ros.tools.campaign.suite import load_suite

CLEAN = (bundled_folder() / "cart.yaml").read_text() + "# Zürich, 20 °C\n"
BUNDLED = sorted(path.stem for path in bundled_folder().glob("*.yaml"))


def load(tmp_path, content):
    path = tmp_path / "mine.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return jm.load_scenario(path)


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1)


def behaviour(scenario):
    estimator = jm.Estimator(scenario)
    estimator.update([0.7, 0.1], None)
    estimate = estimator.update([0.71, 0.15], [0.5])
    return [
        *estimate.belief,
        *jm.Controller(scenario).step(estimate.state, estimate.belief).input,
        scenario.steps,
    ]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        (CLEAN[:-17] + "# 漢字\n").encode("cp932"),
        CLEAN.replace("\n", "\r\n"),
        edited("dt: 0.1", "dt: 1e-1"),
        edited("dt: 0.1", "dt: '0.1'"),
        edited("horizon: 20", "horizon: 20.0"),
        edited("horizon: 20", "horizon: 020"),
        edited("format: 1", "format: 1.0"),
        edited("type: linear", "type: Linear").replace("time: discrete", "time: DISCRETE"),
        edited("mode: weak", "mode: Weak").replace(
            "horizon: 20", "horizon: 20\n  policy: Adaptive"
        ),
        edited("Q: [10, 1]", "Q: [[10, 0], [0, 1]]"),
        edited("R: [0.1]", "R: 0.1"),
        edited("input_min: -1", "input_min: [\u22121]"),
        CLEAN.replace("weak", "off"),
    ],
    ids=lambda _: "",
)
def test_a_variant_gives_the_same_result_as_the_clean_file(tmp_path, content):
    assert behaviour(load(tmp_path, content)) == behaviour(load(tmp_path, CLEAN))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        CLEAN.replace("weak", "müde").encode("cp1252"),
    ],
    ids=lambda _: "",
)
def test_text_in_another_encoding_is_refused_with_the_remedy(tmp_path, content):
    with pytest.raises(jm.ScenarioError, match=r"save .* as UTF-8"):
        load(tmp_path, content)


@pytest.mark.parametrize(
    ("old", "new", "key", "remedy"),
    [
        ("horizon:", "horizn:", "controller.horizn", "did you mean 'horizon'"),
        ("  input_min", "  imput_min", "model.imput_min", "did you mean 'input_min'"),
        ("horizon: 20", "horizon: 20\n  horizon: 12", "controller.horizon", "repeated"),
        ("name: weak", "name: nominal", "model.modes", "'nominal' is repeated"),
        ("[[0.002], [0.04]]", "[[0.002], [0.04], [1]]", "model.modes.1.B", "2 x 1 matrix"),
        ("[[1, 0.1], [0, 1]]", "[[1, 0,1], [0, 1]]", "model.modes.0.A", "decimal comma"),
        ("dt: 0.1", "dt: 0,1", "model.dt", "write 0.1"),
        ("gamma: 0.2", "gamma: 0,2", "safe_set.0.gamma", "decimal point"),
        ("R: [0.1]", "R: [0,1]", "controller.R", "decimal comma"),
        ("dt: 0.1", "dt: .nan", "model.dt", "finite"),
        ("[0.8, 0]", "[NaN, 0]", "reference", "finite"),
        ("[0.8, 0]", "[0.8, true]", "reference", "number"),
        ("Q: [10, 1]", "Q: [[1, 2], [2, 1]]", "controller.Q", "positive semidefinite"),
        ("R: [0.1]", "R: [0]", "controller.R", "positive definite"),
        ("input_min: -1", "input_min: 2", "model.input_min", "swap"),
        ("min: -1, max: 1", "min: 1, max: -1", "safe_set.0.min", "swap"),
        ("gamma: 0.2", "gamma: 0", "safe_set.0.gamma", "(0, 1]"),
        ("gamma: 0.2", "gamma: 1.5", "safe_set.0.gamma", "(0, 1]"),
        ("[[0.99, 0.01], [0, 1]]", "[[0.99, 0], [0.01, 1]]", "model.transition", "transpose"),
        ("mode: weak", "mode: week", "simulation.switches.0.mode", "did you mean 'weak'"),
        ("format: 1", "format: 2", "format", "reads format 1"),
        ("horizon: 20", "horizon: 20.5", "controller.horizon", "integer"),
        ("horizon: 20", "horizon: 1e9", "controller.horizon", "500"),
        ("duration: 5", "duration: 1e12", "simulation.duration", "limit"),
        (
            "horizon: 20",
            "horizon: 20\n  tilt_limit: 0.3",
            "controller.tilt_limit",
            "multirotor only",
        ),
        (
            "horizon: 20",
            "horizon: 20\n  prediction_step: 0.05",
            "controller.prediction_step",
            "lengthen",
        ),
        ("  dt: 0.1", "\tdt: 0.1", "", "spaces"),
    ],
)
def test_a_mistake_is_told_with_the_file_the_key_and_the_remedy(tmp_path, old, new, key, remedy):
    with pytest.raises(jm.ScenarioError) as caught:
        load(tmp_path, edited(old, new))
    assert str(caught.value).startswith(f"{tmp_path / 'mine.yaml'}: {key}")
    assert remedy in caught.value.problem


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("#" * 2_000_001, "larger than the limit"),
        ("a: " + "[" * 40 + "]" * 40, "nested deeper"),
        ("a: " + "[" * 100_000, "nest"),
        (
            "k0: &k0 [1, 1]\n"
            + "".join(f"k{i + 1}: &k{i + 1} [*k{i}, *k{i}]\n" for i in range(60)),
            "aliases expanded",
        ),
        ("a: &a [*a]", "its own anchor"),
        ("a: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("", "must hold"),
        (edited("[[1, 0.1], [0, 1]]", str([[0]] * 201)), "201 states"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_what_is_past_a_limit_is_refused(tmp_path, content, cause):
    with pytest.raises(jm.ScenarioError, match=cause):
        load(tmp_path, content)


def test_a_problem_too_large_for_memory_is_refused():
    with pytest.raises(jm.ScenarioError, match=r"controller\.horizon: .* over the limit"):
        jm.load_scenario("octocopter", {"controller.horizon": 500})


def test_an_unknown_name_lists_the_bundled_scenarios():
    with pytest.raises(jm.ScenarioError, match="did you mean 'hexacopter'"):
        jm.load_scenario("hexacoptr")


@pytest.mark.parametrize("name", BUNDLED)
def test_a_scenario_survives_being_written_out(tmp_path, name):
    scenario = jm.load_scenario(name)
    assert load(tmp_path, scenario.to_yaml()).spec == scenario.spec


def key_paths(node, path=""):
    items = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    for key, value in items:
        yield f"{path}{key}"
        yield from key_paths(value, f"{path}{key}.")


ODD_VALUES = st.recursive(
    st.sampled_from(
        [
            None,
            True,
            "",
            "x",
            "1,5",
            0,
            -1,
            2,
            0.5,
            1e-300,
            1e-9,
            1e9,
            1e300,
            10**400,
            np.nan,
            -np.inf,
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "type", 1]), inner, max_size=2)
    ),
    max_leaves=4,
)


def assert_runs(scenario):
    estimate = jm.Estimator(scenario).update(np.zeros(len(scenario.system.measurement_names)), None)
    command = jm.Controller(scenario).step(estimate.state, estimate.belief)
    assert np.isfinite(command.input).all()
    assert "internal error" not in command.detail


@settings(max_examples=400)
@given(st.sampled_from(["cart", "cart", "spacecraft", "hexacopter"]), st.data())
def test_any_changed_value_gives_a_result_or_a_scenario_error(name, data):
    base = jm.load_scenario(name)
    key = data.draw(st.sampled_from(list(key_paths(base.spec.model_dump(serialize_as_any=True)))))
    try:
        assert_runs(base.changed({key: data.draw(ODD_VALUES)}))
    except jm.ScenarioError as error:
        assert error.file  # noqa: PT017
        assert error.key  # noqa: PT017


@settings(max_examples=400)
@given(st.booleans(), st.data())
def test_any_damaged_file_gives_a_result_or_a_scenario_error(tmp_path, is_suite, data):
    raw = (bundled_folder() / "suites/mineshaft.yaml").read_bytes() if is_suite else CLEAN.encode()
    at, cut = data.draw(st.integers(0, len(raw))), data.draw(st.sampled_from([0, 1, 5, 10_000]))
    junk = data.draw(
        st.binary(max_size=2)
        | st.sampled_from([b":", b"[", b"- ", b"&a", b"*a", b"!!int ", b"\n", b"? "])
    )
    path = tmp_path / "damaged.yaml"
    path.write_bytes(raw[:at] + junk + raw[at + cut :])
    try:
        assert_runs(load_suite(path).scenario if is_suite else jm.load_scenario(path))
    except jm.ScenarioError as error:
        assert error.file  # noqa: PT017
