import pytest

from fastsil.filtrations.cubical import dispatch, persistence, slabs


@pytest.fixture(params=dispatch.usable_builds())
def kernel(request, monkeypatch):
    monkeypatch.setattr(dispatch, "kernel", dispatch.load(request.param))


@pytest.fixture(params=["whole", "strips"])
def strips(request, monkeypatch):
    """Thin strips make small images cross many seams."""
    if request.param == "strips":
        monkeypatch.setattr(slabs, "STRIP_PIXELS", 8)
        monkeypatch.setattr(slabs, "MIN_THICKNESS", {1: 4, 2: 2, 3: 3})
        monkeypatch.setattr(persistence, "ONE_PASS_PIXELS", 0)
