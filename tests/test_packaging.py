"""The wheel works outside the checkout and inside it, and so does the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROBE = """
from importlib.util import find_spec
from cevt.store import schema
print(find_spec("cevt.flows.daily").origin, len(schema.scripts("views")))
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    for name in ("cevt", "flows", "sql"):
        shutil.copytree(ROOT / name, folder / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder / "source")
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=folder / "source", check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_is_one_package_with_every_file(installed):
    def files(folder, prefix=""):
        found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
        return {prefix + path.relative_to(folder).as_posix() for path in found}

    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == ["cevt"]
    assert files(installed / "cevt") == files(ROOT / "cevt") | files(ROOT / "flows", "flows/") | files(
        ROOT / "sql", "sql/"
    )


@pytest.mark.parametrize("inside", [False, True])
def test_the_flows_and_the_sql_are_found_wherever_python_starts(installed, tmp_path, inside):
    # -S leaves out the editable install's finder, which would hide a failure.
    libraries = [entry for entry in sys.path if entry.endswith("site-packages")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(installed), *libraries])}
    output = subprocess.check_output(
        [sys.executable, "-S", "-c", PROBE], cwd=ROOT if inside else tmp_path, env=environment, text=True
    )
    home = ROOT if inside else installed / "cevt"
    assert output.split() == [str(home / "flows" / "daily.py"), str(len(list(ROOT.glob("sql/views/*.sql"))))]
