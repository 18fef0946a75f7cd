import textwrap

import pytest

from truedigits.verify import audit_function


@pytest.fixture
def audited(tmp_path):
    """Audit the function `f` of a module. Further keywords that end in _py are written as its neighbours."""

    def run(source, *arguments, **options):
        (tmp_path / "user.py").write_text("import math, numpy as np\n" + textwrap.dedent(source).strip("\n") + "\n")
        for name in [key for key in options if key.endswith("_py")]:
            (tmp_path / name.replace("_py", ".py")).write_text(textwrap.dedent(options.pop(name)))
        if "reference" in options:
            options["reference"] = f"{tmp_path}/user.py:{options['reference']}"
        options.setdefault("advice", False)
        return audit_function(f"{tmp_path}/user.py:f", None if "search" in options else arguments, **options)

    return run
