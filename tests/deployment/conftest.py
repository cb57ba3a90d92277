import sys

import pytest
from deployment_kit import ROOT, environment, new_venv, run, with_uv


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(["uv", "build", "--wheel", "--out-dir", folder, ROOT], folder, with_uv())
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="session")
def installed(wheel, tmp_path_factory):
    """A virtual environment with the wheel, and nothing of the checkout."""
    return new_venv(tmp_path_factory.mktemp("installed") / "venv", wheel)


@pytest.fixture(scope="session")
def packed(wheel, tmp_path_factory):
    archive = tmp_path_factory.mktemp("packed") / "environment.tar.gz"
    packing = with_uv() | {"PYTHON": sys.executable}
    run([ROOT / "deploy/pack-environment", archive, wheel], archive.parent, packing)
    return archive


@pytest.fixture(scope="session")
def unpacked(packed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("node") / "environment"
    folder.mkdir()
    run(["tar", "-xzf", packed], folder, environment())
    return folder
