import pytest
from deployment_kit import ROOT, new_venv, run, with_uv


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(["uv", "build", "--wheel", "--out-dir", folder, ROOT], folder, with_uv())
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="session")
def installed(wheel, tmp_path_factory):
    """A virtual environment with the wheel, and nothing of the checkout."""
    return new_venv(tmp_path_factory.mktemp("installed") / "venv", wheel)
