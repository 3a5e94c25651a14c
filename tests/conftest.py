import pytest
from running import Project


def pytest_make_parametrize_id(val, argname):
    """Parallel workers must agree on the ids, and gzip, zip and MAT files hold the time."""
    if isinstance(val, bytes):
        return argname
    if isinstance(val, str):
        return ascii(val)[1:-1][:60]
    return None


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small run that is complete. Tests change copies of it."""
    project = Project(tmp_path_factory.mktemp("finished"))
    project.run()
    return project


@pytest.fixture(scope="module")
def module_folder(tmp_path_factory):
    """One working directory for a module's tests, so that they share its cached chunks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("module"))
        yield


@pytest.fixture
def project(finished, tmp_path):
    return finished.copy(tmp_path / "project")
