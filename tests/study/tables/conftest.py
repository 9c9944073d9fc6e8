from types import SimpleNamespace

import pytest

from tate.study.findings import Findings
from tate.study.tables.covariates import read_covariate
from tate.study.tables.request import Request
from tate.study.tables.study import read_study
from tate.study.tables.table import read_table


@pytest.fixture
def read(tmp_path):
    def read(data, wanted=("scan", "drug", "größe", "site", "x"), findings=None, **options):
        (tmp_path / "t").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(tmp_path / "t", wanted, findings or Findings(), **options)

    return read


@pytest.fixture
def covariate(read):
    def covariate(values, findings=None, categorical=False, **options):
        text = "scan\tx\n" + "".join(f"a\t{value}\n" for value in values)
        table = read(text, **options)
        return read_covariate(table, "x", findings or Findings(), categorical=categorical)

    return covariate


@pytest.fixture
def ask(tmp_path):
    """Write a table, and read it as a study. Problems are raised, and notices joined."""

    def ask(data, **flags):
        if data is not None:
            (tmp_path / "t").write_bytes(data.encode() if isinstance(data, str) else data)
        request, findings = Request(tmp_path / "t", **flags), Findings()
        study = read_study(request, findings)
        findings.raise_problems()
        return SimpleNamespace(
            **vars(study), request=request, notices=" ".join(map(str, findings.notices))
        )

    return ask
