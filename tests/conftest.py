import gc

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from truedigits.verify.cli import app

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(20_000, 20, 20)  # thousands of tests make a large heap, and a full collection slow


@pytest.fixture
def cli():
    def run(*arguments):
        return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)

    return run


@pytest.fixture
def model_file(tmp_path):
    def write(text, name="model.toml"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write
