"""A mask gives the same region however it was drawn."""

import numpy as np
import pytest
from PIL import Image

from tate.study.commands.masks import read_mask

pytestmark = pytest.mark.filterwarnings("error")
REGION = np.hypot(*np.mgrid[-20:20, -20:20]) < 12


def painted(outside, inside):
    return Image.fromarray(np.uint8([outside, inside])[REGION.astype(int)])


def indexed(colours, **info):
    image = painted(0, 1)
    image.putpalette(colours)
    image.info.update(info)
    return image


DRAWN = {
    "bits.png": Image.fromarray(REGION),
    "ones.png": painted(0, 1),
    "deep.png": Image.fromarray(np.uint16(REGION) * 256),
    "float.tif": Image.fromarray(np.float32(REGION)),
    "red.bmp": painted((0, 0, 0), (255, 0, 0)),
    "dark label.png": painted((0, 0, 0), (0, 0, 1)),
    "opaque.png": painted((0, 0, 0, 255), (0, 9, 0, 255)),
    "layer.png": painted((255, 255, 255, 0), (255, 0, 0, 128)),
    "black layer.png": painted((0, 0, 0, 0), (0, 0, 0, 255)),
    "grey layer.png": painted((255, 0), (255, 255)),
    "palette.png": indexed([0, 0, 0, 128, 0, 0]),
    "palette.gif": indexed([0, 0, 0, 128, 0, 0]),
    "clear palette.png": indexed([255, 255, 255, 128, 0, 0], transparency=0),
}


@pytest.mark.parametrize("name", DRAWN)
def test_every_way_of_drawing_gives_the_same_region(tmp_path, name):
    DRAWN[name].save(tmp_path / name)
    np.testing.assert_array_equal(read_mask(str(tmp_path / name)), REGION, strict=True)


@pytest.mark.parametrize("image", [painted(0, 255), painted((0, 0, 0), (255, 255, 255))])
def test_the_ripples_of_jpeg_stay_outside(tmp_path, image):
    image.save(tmp_path / "a.jpg")
    with pytest.warns(UserWarning, match="JPEG"):
        np.testing.assert_array_equal(read_mask(str(tmp_path / "a.jpg")), REGION)


def test_masks_that_leave_out_nothing_or_everything(tmp_path):
    path = str(tmp_path / "a.png")
    painted(255, 255).save(path)
    assert read_mask(path).all()
    painted((68, 1, 84), (253, 231, 37)).save(path)  # as matplotlib's imsave colours 0 and 1
    with pytest.warns(UserWarning, match="leave nothing out"):
        assert read_mask(path).all()
    for blank in ((0, 0, 0, 255), (9, 9, 9, 0)):
        painted(blank, blank).save(path)
        with pytest.raises(ValueError, match="all 0"):
            read_mask(path)
