import pytest

from truedigits.verify.commands import sweep as sweeps
from truedigits.verify.commands.sweep import jobs
from truedigits.verify.commands.sweep.backends import in_this_process


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "truedigits" / "sweeps"


@pytest.fixture
def audited(monkeypatch):
    """Keep the cells in this process, which is quicker to start, and list the models that are really audited."""
    models, audit = [], jobs.audit
    monkeypatch.setattr(sweeps, "in_workers", lambda count, timeout: in_this_process())
    monkeypatch.setattr(jobs, "audit", lambda model, **options: models.append(model) or audit(model, **options))
    return models
