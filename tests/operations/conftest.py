import shutil

import pytest

from hazardline.orchestration.session import Request
from tests.harness import write_folder
from tests.operations.small_market import corrected, publish, results, write_small_market


@pytest.fixture(scope="session")
def _published_once(tmp_path_factory):
    root = tmp_path_factory.mktemp("published")
    publish(write_small_market(root))
    return root


@pytest.fixture
def published(_published_once, tmp_path):
    """A request for the small market, whose warehouse has been published once."""
    root = shutil.copytree(_published_once, tmp_path / "market")
    return Request(root / "data", root / "out")


@pytest.fixture(scope="session")
def corrected_results(tmp_path_factory):
    """The results of a run from nothing on the corrected quotes."""
    request = write_small_market(tmp_path_factory.mktemp("corrected"))
    write_folder(request.data, cds_quotes=corrected())
    publish(request)
    return results(request)
