"""The pixels at which bars are born and die."""

import gudhi
import numpy as np
import pytest
from cubical_cases import images, variants
from hypothesis import given

import fastsil as fs


def assert_located(cubical, image):
    never = -np.inf if cubical.superlevel else np.inf
    values = np.ma.filled(image.astype(float), never)
    diagrams = cubical.diagrams(image)
    for degree, places in cubical.locate(image).items():
        assert places.shape == (len(diagrams[degree]), 2, image.ndim)
        assert (places[diagrams[degree] == never] == -1).all()
        found = np.where(places[..., 0] < 0, never, values[tuple(np.moveaxis(places, -1, 0))])
        np.testing.assert_array_equal(found, diagrams[degree])


@variants
@given(images())
def test_located_pixels_have_the_bars_values(kernel, strips, construction, superlevel, image):
    assert_located(fs.Cubical((0, 1, 2), construction, superlevel), image)


@variants
@pytest.mark.parametrize("shape", [(60, 70), (7, 30, 20), (20, 1, 30), (1, 1, 500)])
def test_pixels_that_tie_with_the_padding(strips, construction, superlevel, shape):
    image = np.random.default_rng(0).choice(np.uint8([0, 7, 255]), shape)
    assert_located(fs.Cubical((0, 1, 2), construction, superlevel), image)


@pytest.mark.parametrize("shape", [(200,), (30, 31), (9, 14, 11)])
def test_without_ties_the_pixels_are_gudhis(strips, shape):
    image = np.random.default_rng(0).random(shape)
    cubes = gudhi.CubicalComplex(top_dimensional_cells=image)
    cubes.compute_persistence()
    located = fs.Cubical(range(image.ndim), "T").locate(image)
    for degree, pairs in enumerate(cubes.cofaces_of_persistence_pairs()[0]):
        expected = np.stack(np.unravel_index(pairs, shape, order="F"), axis=-1).tolist()
        finite = [ends for ends in located[degree].tolist() if ends[1][0] >= 0]
        assert sorted(finite) == sorted(expected)


@pytest.mark.parametrize("degrees", [1, (0, 1)])
def test_each_hole_dies_in_itself_though_it_ties_with_the_outside(strips, degrees):
    image = np.zeros((21, 21), "u1")
    image[1::2, 1::2] = 255
    deaths = fs.Cubical(degrees).locate(image)[1][:, 1]
    assert sorted(deaths.tolist()) == np.argwhere(image).tolist()


def test_known_answer():
    image = np.array([[1, 2, 3, 9, 0.5], [4, 20, 5, 10, 11], [6, 8, 7, 12, 13]])
    cubical = fs.Cubical((0, 1))
    diagrams, places = cubical.diagrams(image), cubical.locate(image)
    found = {tuple(bar): at.tolist() for bar, at in zip(diagrams[0], places[0], strict=True)}
    assert found == {(1, 9): [[0, 0], [0, 3]], (0.5, np.inf): [[0, 4], [-1, -1]]}
    assert places[1].tolist() == [[[2, 1], [1, 1]]]


def test_places_are_in_the_whole_image_though_a_mask_crops_it():
    image = np.ma.array(np.zeros((30, 40, 50), "f4"), mask=True)
    image[10:18, 5:25, 30:44] = np.random.default_rng(0).random((8, 20, 14))
    assert_located(fs.Cubical((0, 1, 2)), image)
    image[11:] = np.ma.masked
    assert_located(fs.Cubical((0, 1, 2), "T"), image)
