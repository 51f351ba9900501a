import ctypes
import re
import shutil
import subprocess
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from small_cases import PAPER, ROOT, single_machine

import tmib_cont
from tmib_cont.auto07p.locate import find_auto
from tmib_cont.auto07p.models import coupling_model, load_model, lossy_coupling_model
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.cli.main import main
from tmib_cont.common.arguments import LOSSES
from tmib_cont.common.options import Analysis
from tmib_cont.continuation.equilibria.diagram import direct_diagram
from tmib_cont.continuation.equilibria.problems import network_model, network_problem
from tmib_cont.continuation.equilibria.through_auto import through_auto
from tmib_cont.continuation.family import Family
from tmib_cont.network.case import Load
from tmib_cont.network.parameters import find_parameter, find_parameters

NUMBER = r"-?\d+\.\d+(?:[de][-+]?\d+)?"
CUSP_SCRIPT = """
branch = run(e='tmib_b12', c='tmib_b12', DS=-0.01)
points = list(branch[0])
last_stable = -branch[0].stability()[0]
first_fold = next(place for place, point in enumerate(points, 1) if point['TY name'] == 'LP')
print('stable point lost at %d' % last_stable)
print('fold at %d' % first_fold)
import sys
sys.modules['numpy'] = None
for point in run(branch('LP2'), ICP=['B_12', 'P1'], ISW=2, NMX=60)[0]:
    if point['TY name'] == 'CP':
        print('cusp at %f %f' % (point['B_12'], point['P1']))
"""


def run_plain_auto(directory, script):
    done = subprocess.run(
        [shutil.which("auto-07p") or "auto", script], cwd=directory, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
    return re.findall(r"(?m)^(equilibrium|cusp|fold|stable point lost) at (.*)$", done.stdout)


def test_the_stored_models_are_a_fresh_generate(tmp_path):
    for losses in LOSSES:
        assert main(["generate", PAPER, "--losses", losses, "--out", str(tmp_path)]) == 0
    assert main(["generate", PAPER, "--loads", "40/30/30", "--out", str(tmp_path)]) == 0
    stored = ROOT / "auto_models"
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in stored.iterdir()} - {
        "README.md"
    }
    for path in tmp_path.iterdir():
        texts = [path.read_text(), (stored / path.name).read_text()]
        # Another machine's rounding may move the last of twelve digits, and with it a line break.
        assert len({re.sub(rf"{NUMBER}|[\s&]", "", text) for text in texts}) == 1, "run `make models`"
        fresh, kept = ([float(each.replace("d", "e")) for each in re.findall(NUMBER, text)] for text in texts)
        assert fresh == pytest.approx(kept, rel=1e-10)


@pytest.mark.parametrize("language", ["fortran", "c"])
def test_the_stored_models_run_under_plain_auto(tmp_path, language):
    shutil.copytree(ROOT / "auto_models", tmp_path, dirs_exist_ok=True)
    found = run_plain_auto(tmp_path, f"run_{language}.auto")
    assert [kind for kind, _ in found] == ["equilibrium"] * 2 + ["fold"] * 2 + ["stable point lost"]
    numbers = [float(each) for _, text in found for each in text.split()]
    assert numbers == pytest.approx(
        [0.73313, 0.46847, 2.85882, 2.33394, 2.942435, 8.583976, 8.597085], abs=1e-5
    )


@pytest.mark.parametrize("language", ["fortran", "c"])
def test_the_stored_lossy_models_run_under_plain_auto(tmp_path, language):
    shutil.copytree(ROOT / "auto_models", tmp_path, dirs_exist_ok=True)
    found = run_plain_auto(tmp_path, f"run_{language}_lossy.auto")
    assert [kind for kind, _ in found] == ["equilibrium"] * 2 + ["stable point lost"]
    numbers = [float(each) for _, text in found for each in text.split()]
    assert numbers == pytest.approx([0.73313, 0.46847, 2.44680, 1.95942, 8.597085], abs=1e-5)


def test_the_swing_model_labels_stability_and_finds_a_cusp(tmp_path):
    shutil.copytree(ROOT / "auto_models", tmp_path, dirs_exist_ok=True)
    (tmp_path / "cusp.auto").write_text(CUSP_SCRIPT)
    found = {
        kind: [float(each) for each in text.split()] for kind, text in run_plain_auto(tmp_path, "cusp.auto")
    }
    assert found["stable point lost"] == pytest.approx(found["fold"], abs=1)
    assert found["cusp"] == pytest.approx([0.917243, 0.982538], abs=1e-6)


@pytest.mark.parametrize("language", ["fortran", "c"])
def test_a_lossy_model_of_many_loads_keeps_clear_of_autos_own_parameter(tmp_path, language):
    case = tmib_cont.load_case(PAPER, fault_bus=9, trip="8-9")
    more = tuple(Load(bus, f"L{bus}", g=0.0, b=0.0) for bus in (4, 7, 9))
    case = replace(case, loads=more + case.loads)
    files = tmib_cont.generate(case, language=language, losses="kept")
    assert "10: 'B_A', 11: 'period', 12: 'B_B'" in "".join(files.files.values())
    found = dict(run_plain_auto(files.save(tmp_path), f"run_{language}_lossy.auto"))
    assert float(found["stable point lost"]) == pytest.approx(6.835771, abs=2e-6)


@pytest.mark.parametrize("language", ["fortran", "c"])
def test_other_cases_and_awkward_names_run_too(tmp_path, language):
    case = tmib_cont.load_case(PAPER, infinite_bus="none", set={"G_B": 3})
    case = replace(
        case, name="x\nEND \\\n*/ #error '\"", loads=(replace(case.loads[0], name="a'\n"), *case.loads[1:])
    )
    result = tmib_cont.generate(case, language=language)
    found = run_plain_auto(result.save(tmp_path), f"run_{language}.auto")
    events = tmib_cont.sweep(case, "G_C=0:9", points=2, engine="direct").events
    assert found
    for _, value in found:
        assert (events["value"] - float(value)).abs().min() < 1e-6


def test_a_power_flow_case_is_frozen_and_says_so():
    result = tmib_cont.generate("new-england", language="c")
    assert set(result.files) == {"tmib_loads_c.c", "c.tmib_loads_c", "run_c.auto"}
    assert "do not solve the power flow again" in result.warnings[-1]


@pytest.mark.parametrize(
    ("name", "losses"), [*((f"{part}_{load}", "frozen") for part in "GB" for load in "ABC"), ("G_C", "kept")]
)
def test_both_languages_give_the_same_folds(name, losses):
    kept = {"fault_bus": 9, "trip": "8-9"} if losses == "kept" else {}
    case = tmib_cont.load_case(PAPER, set={"G_C": 5.5}, **kept)
    parameters = [find_parameter(case, name)]
    family = Family(case, (parameters[0],), Analysis(losses=losses))
    diagram, folds = direct_diagram(family, np.linspace(-10, 10, 3)), []
    for language in ("fortran", "c"):
        model = network_model(case, parameters, losses, language)

        def problem_on(low, high, model=model):
            return network_problem(case, parameters, model, np.array([low]), np.array([high]))

        with AutoSession() as session:
            events = through_auto(session, family, diagram, problem_on).events
        folds.append([e.value for e in events if e.kind == "fold" and e.source == "auto07p"])
    exact = [event.value for event in diagram.events if event.kind == "fold"]
    assert exact and folds[0] != exact  # AUTO's own digits, not the solver's
    assert folds[0] == pytest.approx(folds[1], abs=1e-8)
    assert folds[0] == pytest.approx(exact, abs=1e-7)


def tabulated(losses="frozen"):
    case = tmib_cont.load_case(PAPER, infinite_bus="none", dispatch="power-flow")
    parameters = find_parameters(case, ["machine.2.H", "load.8.Q"])
    model = network_model(case, parameters, losses)
    return network_problem(case, parameters, model, np.zeros(2) + 0.3, np.ones(2)).model


def many_lossy_loads(language):
    case = tmib_cont.load_case(PAPER, infinite_bus="none")
    case = replace(case, loads=(*case.loads, *(Load(bus, g=0.1) for bus in (4, 7, 9))))
    return load_model(case, range(6), language, inverse_inertia=INVERSE_INERTIA)


INVERSE_INERTIA = np.array([[2.0, 0.5], [0.5, 1.5]])
SKEW = np.array([[0, 0.1 + 0.2j, 0.3j], [0, 0, -0.2], [0, 0, 0]])
MODELS = {
    "coupling": coupling_model,
    "loads": lambda language: load_model(tmib_cont.load_case(PAPER, infinite_bus="none"), range(3), language),
    "one machine": lambda language: load_model(single_machine(), [0], language),
    "lossy coupling": partial(
        lossy_coupling_model, np.array([0.2, 0.3, 0.5]), SKEW - SKEW.T, INVERSE_INERTIA
    ),
    "lossy loads": many_lossy_loads,
}
FORTRAN_MODELS = {"tabulated": lambda _: tabulated(), "lossy tabulated": lambda _: tabulated("kept")}
CALLED_AS_FORTRAN = """
int func_(int *ndim, double *u, int *icp, double *par, int *ijac, double *f, double *dfdu, double *dfdp)
{ return func(*ndim, u, icp, par, *ijac, f, dfdu, dfdp); }
"""


@pytest.mark.parametrize(
    ("name", "language"), [*product(MODELS, ["fortran", "c"]), *product(FORTRAN_MODELS, ["fortran"])]
)
def test_the_jacobians_match_finite_differences(tmp_path, monkeypatch, name, language):
    model = (MODELS | FORTRAN_MODELS)[name](language)
    (tmp_path / f"model{model.suffix}").write_text(model.source + CALLED_AS_FORTRAN * (language == "c"))
    (tmp_path / "table.dat").write_bytes(model.table)
    monkeypatch.chdir(tmp_path)
    compiler = {
        "fortran": ["gfortran", "-std=f2008", "-fcheck=bounds"],
        "c": ["gcc", "-I", find_auto().directory / "include"],
    }[language]
    subprocess.run([*compiler, "-shared", "-fPIC", f"model{model.suffix}", "-o", "model.so"], check=True)
    func, states = ctypes.CDLL(str(tmp_path / "model.so")).func_, len(model.states)

    def evaluate(point):
        f, by_state, by_parameter = (
            np.zeros(states),
            np.zeros((states, states)),
            np.zeros((len(point) - states, states)),
        )
        arguments = [
            np.array([states], np.int32),
            point[:states],
            np.ones(2, np.int32),
            point[states:],
            np.array([2], np.int32),
        ]
        func(*(ctypes.c_void_p(each.ctypes.data) for each in (*arguments, f, by_state, by_parameter)))
        return f, np.vstack([by_state, by_parameter])

    point = np.random.default_rng(0).uniform(0.4, 0.9, states + len(model.parameters))
    numerical = [
        (evaluate(point + step)[0] - evaluate(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(point))
    ]
    assert np.abs(numerical).max() > 0.1
    assert evaluate(point)[1] == pytest.approx(np.array(numerical), abs=1e-7, rel=1e-7)


@pytest.mark.parametrize("language", ["fortran", "c"])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"loads": "0/0/100"}, [5.476320]),
        ({"loads": "0/100/0,100/0/0", "fault_bus": 9, "trip": "8-9"}, [3.536343, 4.478933]),
    ],
)
def test_the_models_of_zip_loads_run_under_plain_auto(tmp_path, language, options, expected):
    tmib_cont.generate(PAPER, language=language, **options).save(tmp_path)
    found = run_plain_auto(tmp_path, f"run_{language}_zip.auto")
    assert [kind for kind, _ in found] == ["fold", "stable point lost"][-len(expected) :]
    assert [float(value) for _, value in found] == pytest.approx(expected, abs=2e-6)
