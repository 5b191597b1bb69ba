"""An edit never runs stale code, and a mistake is told in the model's own terms."""

import textwrap
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.modelling.program import Program
from simstudy.plugins.fingerprint import fingerprint
from tests.support import small

RETURNS = np.random.default_rng(0).standard_normal((60, 3))
HEAD = "import numpy as np\nimport simstudy\nfrom simstudy import Parameter\n"
CONSTANT = """
def scaled(value, factor=1.0):
    return SCALES[0] * factor * helpers.shift(value) * helpers.UNIT

class Level(simstudy.CovarianceModel):
    size = 1.0

    def inner(self, h):
        return scaled(h) * self.size

    def update(self, h, e):
        return self.inner(self.target)
"""
HELPERS = "UNIT = 1.0\ndef shift(value):\n    return value * 1.0\n"


def level(model):
    fit = simstudy.fit(RETURNS, model)
    return float(fit.covariances(1)[0, 0] / fit.covariances(0)[0, 0])


def test_an_edit_of_a_helper_or_a_constant_in_a_file_is_run(run):
    texts = {
        "mine.py": HEAD + "import helpers\nSCALES = np.array([1.0])\n" + CONSTANT,
        "helpers.py": HELPERS,
    }
    for file, edited in ((None, ""), ("helpers.py", "value * "), ("mine.py", "size = ")):
        for name, text in texts.items():
            Path(name).write_text(
                text.replace(f"{edited}1.0", f"{edited}2.0") if name == file else text
            )
        assert level("mine.py:Level") == pytest.approx(2 if file else 1)


def test_every_edit_in_a_notebook_changes_what_is_compiled():
    def digest(edit=""):
        helpers = type(np)("helpers")
        exec(HELPERS, vars(helpers))
        scope = {"__name__": "__main__", "helpers": helpers, "SCALES": np.array([1.0])}
        exec(HEAD + CONSTANT + edit, scope)
        return Program(scope["Level"]).digest

    edits = [
        "SCALES[0] = 2",
        "SCALES = (1.0,)",
        "helpers.UNIT = 2.0",
        "helpers.shift = lambda value: value + 1.0",
        "scaled.__defaults__ = (2.0,)",
        "Level.inner = lambda self, h: h",
        "scaled = (lambda k: lambda value: k * value)(2.0)",
        "scaled = (lambda k: lambda value: k * value)(3.0)",
        "scaled = np.abs",
        "scaled = np.sqrt",
    ]
    assert digest() == digest()
    assert len({digest(), *map(digest, edits)}) == len(edits) + 1


def test_a_notebooks_class_runs_an_edit_that_follows_its_first_use():
    scope = {"__name__": "__main__", "SCALES": np.array([1.0])}
    exec(HEAD + CONSTANT.replace("helpers.shift(value) * helpers.UNIT", "value"), scope)
    assert level(scope["Level"]) == pytest.approx(1)
    scope["SCALES"][0] = 2.0
    assert level(scope["Level"]) == pytest.approx(2)


def test_a_notebooks_class_may_refer_to_types():
    types = "    kinds = float, dict, int | None\n    def inner"
    exec(HEAD + CONSTANT.replace("    def inner", types), scope := {"__name__": "__main__"})
    assert fingerprint(scope["Level"]) == fingerprint(scope["Level"])
    before, scope["Level"].kinds = fingerprint(scope["Level"]), (float, dict, str | None)
    assert fingerprint(scope["Level"]) != before


def test_a_start_in_another_unit_reaches_the_same_optimum():
    class Garch(simstudy.CovarianceModel):
        omega = simstudy.Parameter(0.05, low=0, shape="asset")
        alpha = simstudy.Parameter(0.05, low=0, high=0.2)

        def update(self, h, e):
            return np.diag(self.omega) + self.alpha * np.outer(e, e) + 0.8 * h

    volatility = {"type": "garch", "alpha": 0.1, "beta": 0.8}
    process = {"type": "dcc", "n_assets": 2, "n_obs": 1000, "alpha": 0.1, "beta": 0.8}
    returns = simstudy.simulate(process | {"volatility": volatility}).returns
    in_percent, in_decimals = (simstudy.fit(returns / unit, Garch).params for unit in (1, 100))
    names = ["omega[1]", "omega[2]", "alpha"]
    np.testing.assert_allclose(in_decimals[names] * [1e4, 1e4, 1], in_percent[names], rtol=1e-3)


def written(body, kind="CorrelationModel"):
    body = textwrap.indent(textwrap.dedent(body).strip(), "    ")
    Path("mine.py").write_text(
        f"{HEAD}class M(simstudy.{kind}):\n    a = Parameter(0.1, 0, 1)\n{body}\n"
    )
    return "mine.py:M"


def test_what_cannot_be_compiled_runs_as_python_with_one_notice(run, capsys):
    update = "def update(self, q, z):\n    return (1 - self.a) * q + self.a * "
    expected = simstudy.fit(RETURNS, written(update + "np.outer(z, z)")).params
    model = written(update + "np.einsum('i,j', z, z)")
    with pytest.warns(UserWarning, match=r"times slower: Numba cannot compile mine.py:7 \(`return"):
        np.testing.assert_allclose(simstudy.fit(RETURNS, model).params, expected, atol=1e-6)
    results = run(
        small(estimators={"A": model, "B": {"type": model, "a": 0.1}}, replications=1), check=False
    )
    assert capsys.readouterr().err.count("runs as Python") == 1
    assert not results["status"].any()


UPDATE = "def update(self, q, z):\n    return (1 - self.a) * q + self.a * np.outer(z, z)\n"


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("pass", r"needs a method `update\(self, state, z\)`"),
        ("def update(self, q): return q", r"must be a method `update\(self, state, z\)`"),
        ("def update(self, q, z): q * self.a", "update gives None"),
        (
            "def update(self, q, z): return self.a * z",
            r"shape \(3, 3\) and gives an array of shape \(3,\)",
        ),
        ("def update(self, q, z): return q @ z[:2]", "M.update, mine.py:6: ValueError: matmul"),
        ("def update(self, q, z): return q + self.a * z", "not symmetric after 1 made-up date"),
        ("def update(self, q, z): return q - 9 * np.outer(z, z)", "not positive definite after"),
        (
            "alpha = Parameter(0.1)\n" + UPDATE.replace("self.a *", "self.alhpa *"),
            "mine.py:8: .*mean 'alpha'",
        ),
        (
            UPDATE + "def start(self): return -self.target",
            "not positive definite on the first date",
        ),
        (UPDATE + "def start(self): return 0.5", "state is a number.*Add a method `correlation"),
        (UPDATE + "def correlation(self, q): return 2 * q", "diagonal that is not 1"),
        (UPDATE + "def covariance(self, q): return q", "this kind of model has `correlation`"),
        (UPDATE + "def persistance(self): return self.a", "Did you mean `persistence`"),
        (UPDATE + "def persistence(self): return 1 + self.a", "persistence is 1.1 at the starting"),
        (UPDATE + "b = Parameter(0.5)", "parameter b changes nothing"),
        (UPDATE + "b = Parameter(5, high=1)", "b is 5, which is not between -inf and 1"),
        (UPDATE + "b = Parameter([1, 2], shape='asset')", r"b has shape \(2,\), and for 3 assets"),
        (UPDATE + "b = Parameter(1, shape='square')", "`shape` is 'asset'"),
        (UPDATE + "mean = Parameter(0)", "every model has `mean` already"),
        ("def update(self, q, z):\n    self.last = z\n    return q", "`self.last` cannot be set"),
        ("def update(self, q, z):\n    z *= 2\n    return q", "changes the shocks.*in place"),
    ],
)
def test_a_mistake_is_told_in_the_models_own_terms(run, body, said):
    with pytest.raises(simstudy.InputError, match=said) as refusal:
        simstudy.fit(RETURNS, written(body))
    assert "nopython" not in str(refusal.value)


def test_a_scenarios_mistakes_stop_it_before_any_work(run):
    for options, said in (
        ({"aa": 0.1}, "unknown key 'aa'. Did you mean 'a'"),
        ({"a": 2}, "between 0 and 1"),
        ({"a": "high"}, "expected a number"),
        ({"df": 5}, "needs `distribution: student_t`"),
    ):
        with pytest.raises(simstudy.InputError, match=said):
            run(small(estimators={"A": {"type": written(UPDATE)} | options}))
    assert not Path("out", "parts").exists()


def test_a_composite_likelihood_is_refused_where_pairs_do_not_stand_alone(run):
    model = written(UPDATE.replace("np.outer(z, z)", "np.outer(z, z) / np.mean(z * z)"))
    with pytest.raises(simstudy.InputError, match="set `likelihood: full`"):
        simstudy.fit(RETURNS, model, likelihood="composite")


def test_a_density_without_a_draw_is_no_process(run):
    model = written(UPDATE + "def log_density(self, q, z): return -z @ z / q[0, 0]")
    with pytest.raises(simstudy.InputError, match="has `log_density` and no `draw`"):
        simstudy.simulate({"type": model, "n_assets": 2, "n_obs": 9})
