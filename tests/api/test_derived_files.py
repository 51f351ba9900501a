"""What is derived from the sources follows them: the schema, and Numba's cache."""

import shutil
import subprocess
import sys

from small_cases import ROOT

from tmib_cont.formats import schema

KERNEL = """
from tmib_cont.numerics.compilation import compiled
from tmib_cont.physics import GRAVITY


@compiled
def weight(mass):
    return GRAVITY * mass
"""


def test_the_schema_has_every_declared_metric():
    text = schema.PATH.read_text(encoding="utf-8")
    assert schema.with_metrics(text) == text, "Run `make schema`."


def test_a_cached_kernel_follows_an_edit_to_a_module_that_it_imports(tmp_path):
    package = tmp_path / "tmib_cont"
    for name in ("numerics/compilation.py", "common/errors.py", "common/progress.py", "common/interrupts.py"):
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "tmib_cont" / name, package / name)
    (package / "__init__.py").touch()
    (package / "kernel.py").write_text(KERNEL)
    script = "from tmib_cont.kernel import weight; print(weight(2), sum(weight.stats.cache_hits.values()))"
    answers = []
    for gravity in (10, 10, 3):
        (package / "physics.py").write_text(f"GRAVITY = {gravity}\n")
        answers.append(
            subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
        )
    assert answers == [["20", "0"], ["20", "1"], ["6", "0"]]
