"""`plot_regions`."""

import pickle

import numpy as np
import pytest

import fastsil as fs
import tate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ARM = np.arange(40) % 2


def study(shape):
    images = np.random.default_rng(0).random((40, *shape))
    images[ARM == 1, ..., 6:] -= 1
    if len(shape) > 1:
        images[ARM == 1, 6:, ..., 6:] += 1
    return fs.compute_curves(images, fs.Cubical(), fs.Betti(), [-0.5, 0], regions=6)


def test_the_changed_tile_is_coloured_and_outlined():
    effect = pickle.loads(pickle.dumps(tate.estimate(study((12, 12)), ARM, random_state=0)))
    panel = effect.plot_regions().axes[0]
    assert panel.get_title() == "H0: clear in 1 of 4 regions"
    colours = panel.images[1].get_array()
    assert (colours[:6, 6:] > 0).all()
    assert np.count_nonzero(colours) == 36
    outline = np.concatenate(panel.collections[0].get_segments())
    assert (outline.min(axis=0).tolist(), outline.max(axis=0).tolist()) == (
        [5.5, -0.5],
        [11.5, 5.5],
    )
    with pytest.raises(ValueError, match=r"one of \['H0'\]"):
        effect.plot_regions(channel="H1")


@pytest.mark.parametrize(("shape", "n_panels"), [((12,), 1), ((12, 7, 12), 3)])
def test_signals_and_volumes_are_drawn(shape, n_panels):
    figure = tate.compare(study(shape), ARM, control=0, random_state=0).plot_regions(contrast=1)
    assert len(figure.axes) == n_panels + 1


def test_curves_with_no_regions_say_so():
    with pytest.raises(ValueError, match="regions="):
        tate.estimate(np.random.default_rng(0).random((40, 3)), ARM).plot_regions()
