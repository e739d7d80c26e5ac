import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import somlens
from somlens import TrainingDemo, layers, quality
from somlens._training.online import Learner
from somlens._widgets.demo import SCHEDULE_STEPS
from somlens._widgets.demo_presets import PRESETS
from tests.helpers import plain_distance

ROWS = np.random.default_rng(0).normal(size=(40, 2)) * [3, 1] + [100, -5]


def act(demo, name, value=None):
    """Send what the browser would."""
    demo._received({"actions": [[name, value]], "explain": True}, [])


def points(packed):
    return np.frombuffer(packed["view"], packed["dtype"]).reshape(-1, 2)


@pytest.mark.parametrize(
    ("data", "shape"), [(ROWS, (4, 6)), ("cities", (1, 9)), ("colors", (3, 3))]
)
def test_one_step_is_the_update_rule(data, shape):
    demo = TrainingDemo(data, shape=shape)
    demo.sigma, demo.learning_rate = 1.5, 0.3
    before, lattice, row = demo.codebook, demo.som.lattice, demo.som.data.to_numpy()[7]
    demo.step(7)
    winner = min(range(lattice.size), key=lambda unit: math.dist(before[unit], row))
    for unit, prototype in enumerate(before):
        weight = math.exp(-(plain_distance(lattice, winner, unit) ** 2) / (2 * 1.5**2))
        expected = prototype + 0.3 * weight * (row - prototype)
        assert_allclose(demo.codebook[unit], expected, atol=1e-5)


def test_the_same_rows_in_the_same_order_give_the_codebook_of_train(monkeypatch):
    demo, steps, learn = TrainingDemo(ROWS, shape=(4, 6)), [], Learner.learn

    def recorded(learner, rows, sigma, rate):
        steps.extend((row, sigma, rate) for row in rows)
        learn(learner, rows, sigma, rate)

    with monkeypatch.context() as patch:
        patch.setattr(Learner, "learn", recorded)
        trained = somlens.train(ROWS, init=demo.som, method="online", epochs=3, sigma=(3, 1))
    assert len(steps) == 3 * len(ROWS)
    for row, sigma, rate in steps:
        demo.sigma, demo.learning_rate = sigma, rate
        demo.step(row)
    assert_allclose(demo.codebook, trained.codebook, atol=1e-4)


def test_the_picture_and_the_numbers_are_those_of_the_step():
    demo = TrainingDemo([[0, 0], [1, 1]], shape=(2, 3))
    demo.sigma, demo.learning_rate = 1, 0.5
    before, row = demo.codebook, np.array([0.2, 0.9])
    demo.step(row)
    act(demo, "play", 0)
    frame, to_picture = demo._frame, np.array([20, -20])
    assert_allclose(
        points(frame["net"]["marks"][1]["positions"]), (demo.codebook - 0.5) * to_picture, atol=1e-4
    )
    pulls = points(frame["pulls"]["marks"][1]["vectors"])
    assert_allclose(pulls, (demo.codebook - before) * to_picture, atol=1e-4)
    for (_, *terms), weight in zip(frame["rule"]["lines"], [1, math.exp(-0.5)], strict=True):
        texts = [term.replace("−", "-").strip("()").split(",") for term in terms]
        new, old, rate, height, gap = (np.array(text, dtype=float) for text in texts)
        assert_allclose([*rate, *height], [0.5, weight], atol=1e-3)
        assert_allclose(old + gap, row, atol=2e-3)
        assert_allclose(new, old + rate * height * gap, atol=2e-3)


def test_a_setting_leaves_its_schedule_until_it_is_set_to_none():
    demo = TrainingDemo(shape=(5, 5))
    first = demo.learning_rate
    demo.sigma = 3
    act(demo, "play", 500)
    assert demo.sigma == 3
    assert demo.learning_rate < first
    demo.sigma = None
    assert 0.8 < demo.sigma < 2


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_ordered_and_fits_its_rows_by_the_end_of_the_schedule(name):
    demo = TrainingDemo(name)
    act(demo, "play", SCHEDULE_STEPS)
    assert quality.quantization_error(demo.som).value < (0.1 if name == "colors" else 0.04)
    if demo.codebook.shape == (15 * 15, 2):
        # A twisted net has meshes that face both ways.
        net = demo.codebook.reshape(15, 15, 2)
        diagonals = np.stack([net[1:, 1:] - net[:-1, :-1], net[1:, :-1] - net[:-1, 1:]], axis=2)
        assert abs(np.sign(np.linalg.det(diagonals)).mean()) > 0.9


def test_painted_rows_lie_under_the_brush_and_the_net_follows_them():
    demo = TrainingDemo(shape=(4, 4))
    act(demo, "clear")
    with pytest.raises(ValueError, match="Paint some"):
        demo.step()
    act(demo, "paint", [[-5, -5]] * 10)  # half-way to the top left corner
    assert_allclose(demo.som.data.mean(), [0.25, 0.75], atol=0.02)
    act(demo, "play", 200)
    assert_allclose(demo.codebook.mean(axis=0), [0.25, 0.75], atol=0.03)


def test_a_pca_start_is_a_flat_net_along_the_rows():
    demo = TrainingDemo(ROWS, shape=(3, 5))
    demo.step()
    act(demo, "restart", "pca")
    along = np.diff(demo.codebook.reshape(3, 5, 2), axis=1).reshape(-1, 2)
    assert_allclose(along, np.tile(along[0], (12, 1)), atol=1e-4)
    assert abs(along[0, 0]) > 5 * abs(along[0, 1])
    assert demo._frame["steps"] == 0


def test_a_map_of_colours_opens_in_its_colours():
    som = TrainingDemo("colors", shape=(3, 4)).som
    view = somlens.explore(som)
    (cells,) = view.layers[0].draw(som).marks
    assert isinstance(view.layers[0], layers.Prototypes)
    assert_allclose(np.asarray(cells.color)[:, :3], 255 * som.codebook, atol=0.51)
    view.close()


@pytest.mark.parametrize("rows", [np.arange(5), np.ones((3, 2)), np.eye(6), [[1.0, 2.0]]])
def test_any_table_of_numbers_can_be_stepped_and_drawn(rows):
    demo = TrainingDemo(rows, shape=(2, 3))
    act(demo, "restart", "pca")
    act(demo, "play", 3)
    assert np.isfinite(points(demo._frame["net"]["marks"][1]["positions"])).all()
    assert len(demo._figure().axes) == 2


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: TrainingDemo("rnig"), "ring"),
        (lambda: TrainingDemo(pd.DataFrame({"a": [1], "b": ["x"]})), "leave out 'b'"),
        (lambda: TrainingDemo([[1, np.nan]]), "dropna"),
        (lambda: TrainingDemo(shape=(1, 1)), "larger shape"),
        (lambda: TrainingDemo().step([1, 2, 3]), "2 finite numbers"),
        (lambda: setattr(TrainingDemo(), "learning_rate", 2), "at most 1"),
        (lambda: setattr(TrainingDemo(), "sigma", 0), "sigma"),
    ],
)
def test_bad_input_is_explained(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


def test_an_answer_holds_the_frames_on_its_way():
    demo, twin = TrainingDemo(ROWS, shape=(3, 4)), TrainingDemo(ROWS, shape=(3, 4))
    demo._received({"actions": [["play", 7], ["frame", None], ["play", 5]], "explain": False}, [])
    act(twin, "play", 7)
    (earlier,) = demo._frame["earlier"]
    assert (earlier["steps"], demo._frame["steps"]) == (7, 12)
    nodes = [
        points(at["net"]["marks"][1]["positions"]) for at in (earlier, twin._frame, demo._frame)
    ]
    assert np.array_equal(nodes[0], nodes[1])
    assert not np.array_equal(nodes[0], nodes[2])
