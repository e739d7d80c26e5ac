"""Each column gets the right role, or is pointed out, and a user can overrule every guess."""

import warnings
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import somlens
from somlens import SelfOrganizingMap
from somlens._core import doubts_of, placement_of, space_of, untrained_of
from somlens._core.notices import quiet
from somlens._training.options import code_for, options_of, train_again, with_column, with_fix
from tests.helpers import real_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 600
RNG = np.random.default_rng(0)
BLOBS = pd.DataFrame(RNG.normal(size=(N, 4)) + 6 * np.eye(4)[np.arange(N) % 3], columns=[*"abcd"])
LIKERT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
QUICK = {"shape": (4, 5), "epochs": 2}


def train(data, **options):
    return somlens.train(data, **QUICK | options)


def with_extra(name, values, at=2):
    frame = BLOBS.copy()
    frame.insert(at, name, values)
    return frame


def among(values, size=N):
    return RNG.permutation(np.resize(np.array(values), size))


def keys(low=100_000, high=999_999):
    return low + RNG.choice(high - low, N, replace=False)


def fixes(som):
    return [doubt.fix for doubt in doubts_of(som)]


def originals(som):
    return space_of(som).unscale(placement_of(som).rows.values)


@pytest.mark.parametrize("name", ["ID#", "Account No", "customer_key", "Kundennummer", "phone"])
def test_identifiers_are_left_out_by_their_name_even_with_a_repeat(name):
    values = keys()
    values[7] = values[8]
    assert train(with_extra(name, values)).columns.role[name] == "left out"


@pytest.mark.parametrize(
    "values",
    [keys(), keys(1, 700), np.cumsum(RNG.integers(1, 4, N)), among([212, 415]) * 10**7 + keys()],
)
def test_identifiers_are_pointed_out_by_their_values_in_any_language(values):
    assert fixes(train(with_extra("asiakas", values))) == [{"ignore": ["asiakas"]}]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("väkiluku", np.sort(RNG.lognormal(12, 0.5, N).round())),
        ("hinta", RNG.normal(300_000, 60_000, N).round()),
        ("price", keys()),
        ("number of staff", RNG.lognormal(9, 0.5, N).round()),
        ("earned", RNG.integers(20_000, 90_000, N) // 100 * 100),
        ("children", RNG.poisson(2, N)),
        ("rad", among([*range(1, 9), 24, 24, 24])),
    ],
)
def test_a_quantity_stays_a_number_and_raises_no_doubt(name, values):
    som = train(with_extra(name, values))
    assert (som.columns.role[name], doubts_of(som)) == ("number", ())


@pytest.mark.parametrize(
    ("name", "values", "at", "fix"),
    [
        ("zip", among([10115, 20095, 80331]), 2, {"column_types": {"zip": "category"}}),
        ("Postcode", RNG.integers(1000, 1300, N), 2, {"ignore": ["Postcode"]}),
        ("Cluster_ID", among(range(1, 6)), 4, {"column_types": {"Cluster_ID": "category"}}),
        ("laji", among([1, 2, 3]), 0, {"labels": "laji"}),
        ("laji", among([0, 1]), 4, {"labels": "laji"}),
        ("visited", RNG.integers(38_000, 45_000, N), 2, {"ignore": ["visited"]}),
        ("visited", np.linspace(44_000.25, 45_000.5, N), 2, {"ignore": ["visited"]}),
        ("käynti", RNG.integers(44_900, 45_300, N), 2, {"ignore": ["käynti"]}),
        ("käynti", among([20240131, 20231201, 20240615]), 2, {"ignore": ["käynti"]}),
        ("smokes", among([0, 1] * 12 + [99]), 2, {"na_values": {"smokes": [99]}}),
        ("rating", among([1, 2, 3, 4, 5] * 5 + [9]), 2, {"na_values": {"rating": [9]}}),
        ("rating", among([1, 2, 3] * 8 + [-9]), 2, {"na_values": {"rating": [-9]}}),
        ("q1", among([*LIKERT, "No idea"]), 2, {"na_values": {"q1": ["No idea"]}}),
    ],
)
def test_a_doubt_comes_with_the_options_that_settle_it(name, values, at, fix):
    with quiet():
        som = train(with_extra(name, values, at))
    assert fixes(som) == [fix]
    assert doubts_of(train_again(som, with_fix(som, options_of(som), fix))) == ()


def test_a_grave_doubt_is_a_warning_and_another_is_in_the_notice(caplog):
    frame = with_extra("smokes", among([0, 1] * 12 + [99])).assign(zip=among([101, 200, 803]))
    with pytest.warns(UserWarning, match=r"pass na_values=\{'smokes': \[99\]\}"):
        train(frame.assign(name=[f"n{row}" for row in range(N)]))
    *notice, doubt = caplog.records[0].getMessage().splitlines()
    assert notice == ["somlens left out 'name'.", "som.columns gives every column's role."]
    assert doubt.endswith("pass column_types={'zip': 'category'}.")


@pytest.mark.parametrize(
    "steps", [LIKERT, ["Never", "Rarely", "Sometimes", "Always"], ["low", "medium", "high"], "zam"]
)
def test_an_ordered_column_is_one_feature_that_counts_its_steps(steps):
    codes = among(range(len(steps)))
    column = pd.Categorical.from_codes(codes, [*steps], ordered=True)
    som = train(with_extra("q", column if steps == "zam" else column.astype(str), at=4))
    assert (som.columns.role["q"], som.feature_names, doubts_of(som)) == ("ordered", [*"abcdq"], ())
    assert_allclose(originals(som)[:, 4], codes + 1)
    assert space_of(som).coding.word_for("q", 2.2) == steps[1]
    assert_array_equal(som.best_units(som.prototypes), np.arange(20))


def test_slips_of_the_keyboard_are_the_same_category():
    som = train(
        with_extra("soil", ["clay.", "\uff43\uff4c\uff41\uff59", *among(["clay", "sand"], N - 2)])
    )
    assert som.feature_names[2:5] == ["soil=clay", "soil=sand", "c"]
    assert_allclose(originals(som)[:2, 2], 1)


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (lambda number: f"${number:,.2f}", {}),
        (lambda number: f"{number}%", {}),
        (lambda number: f"{number} kg", {}),
        (lambda number: f"{number},0", {}),
        (lambda number: f"{number // 60}:{number % 60:02}", {}),
        (lambda number: pd.Timedelta(seconds=number), {}),
        (lambda number: f"{number:06}", {"features": [*"abxcd"]}),
        (lambda days: np.datetime64(days, "D"), {"column_types": {"x": "number"}}),
    ],
)
def test_numbers_in_any_notation_give_the_map_of_the_numbers(write, options, tmp_path):
    numbers = RNG.normal(2000, 300, N).astype(int).tolist()
    frame = with_extra("x", [*map(write, numbers)])
    somlens.save(train(frame, **options), tmp_path / "map.somlens", rows=False)
    som, plain = somlens.load(tmp_path / "map.somlens"), train(with_extra("x", numbers))
    assert_allclose(som.prototypes, plain.prototypes)
    assert_array_equal(som.best_units(frame), plain.best_units())


def test_column_types_overrule_the_guesses_for_a_path_and_for_new_rows(tmp_path):
    frame = BLOBS.assign(id=keys(), floor=among([2, 10, 1]), size=among([*"qrp"]))
    frame = frame.assign(mood=among(["low", "medium", "high"]), tier=among([*"qrp"]))
    frame.to_csv(tmp_path / "rows.csv", index=False)
    types = {"id": "number", "floor": "category", "size": [*"rqp"], "mood": "category"}
    som = train(tmp_path / "rows.csv", column_types=types | {"tier": [*"rqp"]}, ignore="tier")
    roles = ["number", "category", "ordered", "category", "left out"]
    assert som.columns.role.tolist()[4:] == roles
    assert som.feature_names[5:8] == ["floor=1", "floor=2", "floor=10"]
    somlens.save(som, tmp_path / "map.somlens")
    loaded = somlens.load(tmp_path / "map.somlens")
    assert loaded.columns.equals(som.columns)
    assert_array_equal(loaded.best_units(frame[:3]), som.best_units()[:3])
    assert untrained_of(loaded)["tier"].min() == "r"


def test_a_released_map_keeps_the_coding_that_was_guessed_for_it():
    """Never save this file again: it stands for the ones on users' disks."""
    som = somlens.load(Path(__file__).with_name("released-guesses.somlens"))
    assert som.columns.role.tolist() == ["number"] * 2 + ["category"] * 3 + ["number", "category"]
    assert {"lvl=low", "soil=clay", "soil=clay.", "soil=N/A", "p=$5"} <= set(som.feature_names)
    assert_array_equal(
        placement_of(som.with_data(som.data)).rows.values, placement_of(som).rows.values
    )


def test_a_released_map_that_keeps_two_spellings_apart_still_ignores_case():
    som = somlens.load(Path(__file__).with_name("released-guesses.somlens"))
    shouted = som.data.assign(soil=som.data["soil"].str.upper())
    assert_array_equal(
        placement_of(som.with_data(shouted)).rows.values, placement_of(som).rows.values
    )


def test_a_rare_category_of_numbers_is_found_outside_a_sample(monkeypatch):
    monkeypatch.setattr("somlens._core.chunks.sample_positions", lambda *_: np.arange(50))
    frame = dd.from_pandas(BLOBS.assign(floor=[1, 2] * 299 + [1, 7]), npartitions=3)
    assert "floor=7" in train(frame, column_types={"floor": "category"}).feature_names


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"column_types": {"soli": "number"}}, ValueError, "Did you mean 'soil'"),
        ({"column_types": {"soil": "text"}}, ValueError, "must be 'number', 'category', or a list"),
        ({"column_types": {"soil": ["clay", "silt"]}}, ValueError, "holds 'sand', which its list"),
        ({"column_types": {"soil": "number"}}, ValueError, "'soil' should hold numbers"),
        ({"column_types": ["soil"]}, TypeError, "must be a dict"),
        ({"sample_weight": 1}, TypeError, "Rows cannot be weighted"),
        ({"height": 5}, TypeError, r"size is shape=\(rows, cols\)"),
        ({"weight": 5}, TypeError, "Did you mean 'weights'"),
        ({"learning_rate": 0.1}, ValueError, "Batch training has no learning rate"),
    ],
)
def test_a_wrong_option_names_the_cause(options, error, message):
    with pytest.raises(error, match=message):
        train(with_extra("soil", among(["clay", "sand"])), **options)


def test_dates_whose_day_and_month_could_be_mistaken_are_not_read_as_numbers():
    with pytest.raises(ValueError, match=r"Convert it with pandas\.to_datetime"):
        train(with_extra("x", among(["01.02.2024", "03.01.2024"])), column_types={"x": "number"})


def test_the_table_of_columns_agrees_with_a_plain_analysis_of_variance():
    frame = BLOBS.assign(flag=among([1, 2]), kind=np.arange(N) % 3, noise=RNG.normal(size=N))
    frame.loc[:59, "a"] = np.nan
    som = train(frame, labels="kind", ignore="noise", weights={"b": 2}, scale={"c": "range"})
    table = som.columns
    assert table.role.tolist() == ["number"] * 5 + ["label", "left out"]
    assert table.reason["flag"] == "numbers: only 1 and 2"
    assert (table.scale["c"], table.weight["b"], table.missing["a"]) == ("range", 2, 0.1)
    for name in ("a", "flag"):
        groups = frame[name].groupby(som.best_units())
        squares = (frame[name] - groups.transform("mean")).pow(2).sum()
        within = squares / (frame[name].count() - groups.count().gt(0).sum())
        assert table.explained[name] == pytest.approx(1 - within / frame[name].var())
    assert table.explained["noise"] < 0.05 < 0.8 < table.explained["kind"]


def test_the_line_of_python_gives_the_map_that_training_again_gives():
    data = BLOBS.assign(id=keys(), kind=among([*"pq"]), tier=among([*"xyz"]))
    options = {"weights": [1, 2, 3, 1, 1], "na_values": [-1], "init": "random", "seed": None}
    som = train(data, labels="kind", scale="range", **options)
    assert_array_equal(train_again(som, options_of(som)).codebook, som.codebook)
    options = with_fix(som, options_of(som), {"na_values": {"a": [data["a"][0].item()]}})
    changes = {"id": "number", "b": "left out", "tier": "ordered", "d": "label"}
    for name, role in changes.items():
        options = with_column(som, options, name, role=role)
    again = train_again(som, options := with_column(som, options, "a", scale="robust", weight=4))
    roles = ["number", "left out", "number", "label", "number", "left out", "ordered"]
    assert again.columns.role.tolist() == roles
    assert again.columns.loc["a", "scale":"missing"].tolist() == ["robust", 4, 1 / N]
    assert again.columns.loc["c", "scale":"weight"].tolist() == ["range", 3]
    exec(code_for(som, options), scope := {"somlens": somlens, "data": data})
    assert_array_equal(scope["som"].codebook, again.codebook)


def test_images_with_labels_of_their_own_are_trained_again_as_they_were():
    som = train(RNG.normal(size=(40, 3, 2)), labels=np.arange(40) % 2, weights=[1, 2])
    again = train_again(som, options_of(som))
    assert_array_equal(again.prototype_array, som.prototype_array)
    assert again.labels.equals(som.labels)


def test_a_warm_start_goes_on_with_the_maps_own_settings(tmp_path):
    som = somlens.train(BLOBS, kernel="bubble", sigma=(4, 2))
    somlens.save(som, tmp_path / "map.somlens")
    further = somlens.train(BLOBS, init=somlens.load(tmp_path / "map.somlens"), epochs=3)
    spelt_out = somlens.train(BLOBS, init=som, epochs=3, kernel="bubble", sigma=2)
    assert_array_equal(further.codebook, spelt_out.codebook)
    errors = further.history["quantization_error"]
    assert errors.iloc[-1] == pytest.approx(errors.iloc[0], rel=0.02)
    som = train(BLOBS, method="online", learning_rate=(0.4, 0.1))
    spelt_out = train(BLOBS, init=som, method="online", learning_rate=0.1)
    assert_array_equal(train(BLOBS, init=som).codebook, spelt_out.codebook)


def test_one_row_moves_its_unit_by_the_learning_rate():
    som, row = train(BLOBS), BLOBS[:1]
    unit = som.best_units(row)[0]
    moved = train(row, init=som, method="online", learning_rate=0.3, epochs=1).prototypes.loc[unit]
    assert_allclose(moved, 0.7 * som.prototypes.loc[unit] + 0.3 * row.loc[0], atol=1e-5)


@pytest.mark.parametrize("least", [20_000, 0])
def test_new_rows_in_another_unit_or_with_empty_columns_are_named(least):
    frame = BLOBS.assign(income=RNG.uniform(least, 90_000, N).clip(least + 500) - 500)
    som = train(frame)
    som.best_units(frame[:1].assign(a=np.nan))
    with pytest.warns(UserWarning, match="'income' has drifted"):
        som.best_units(frame[: 1 if least else 30].eval("income = income / 1000"))
    with pytest.warns(UserWarning, match="no value in 'a', 'b', 'c', so they are placed by only 2"):
        som.best_units(frame[:1].assign(a=np.nan, b=None, c=np.nan))


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
def test_na_values_match_in_single_precision(dtype):
    frame = with_extra("x", pd.array([-99.7, *RNG.normal(size=N - 1)], dtype=dtype))
    assert train(frame, na_values=[-99.7]).columns.missing["x"] == 1 / N


def test_the_estimator_reads_numbered_columns_and_categoricals_as_train_does():
    frame = BLOBS.set_axis([1, 2, 3, 4], axis=1).astype({4: int}).astype({4: "category"})
    model = SelfOrganizingMap(ignore=[1], **QUICK).fit(frame)
    assert model.som_.columns.role.tolist() == ["left out", "number", "number", "category"]


COLUMNS = {
    "count": lambda rng, size: rng.poisson(3, size),
    "gappy": lambda rng, size: np.where(rng.random(size) < 0.2, np.nan, rng.random(size).round(3)),
    "flag": lambda rng, size: rng.random(size) < 0.4,
    "smokes": lambda rng, size: rng.choice(["Yes", "No", "N/A"], size),
    "soil": lambda rng, size: rng.choice(["clay", "Clay", "sand", None], size),
    "branch": lambda rng, size: rng.choice(["01", "02", "A3"], size),
    "month": lambda rng, size: rng.choice(["01", "02", "11"], size),
    "gate": lambda rng, size: rng.choice(["1", "2", "2b"], size),
    "opinion": lambda rng, size: rng.choice(LIKERT, size),
    "price": lambda rng, size: [f"${value:,.2f}" for value in rng.uniform(500, 3000, size)],
    "share": lambda rng, size: [f"{value:.1f}%" for value in rng.uniform(0, 100, size)],
    "lap": lambda rng, size: [f"{value // 60}:{value % 60:02}" for value in rng.poisson(200, size)],
    "Account No": lambda rng, size: rng.choice(10**6, size, replace=False),
    "name": lambda rng, size: [f"person {row}" for row in range(size)],
    "joined": lambda rng, size: (
        np.datetime64("2020-01-01", "ms") + rng.permutation(size) * 864 * 10**5
    ),
}


@pytest.mark.parametrize("seed", range(5))
def test_every_way_in_gives_the_same_roles_and_units_in_any_batch(seed, tmp_path):
    rng = np.random.default_rng(seed)
    names = dict.fromkeys([*list(COLUMNS)[seed::5], *rng.choice(list(COLUMNS), 3).tolist()])
    frame = pd.DataFrame({name: COLUMNS[name](rng, 90) for name in names})
    frame[["x", "y"]] = rng.normal(size=(90, 2)).round(4)
    frame.to_csv(tmp_path / "rows.csv", index=False)
    frame.to_excel(tmp_path / "rows.xlsx", index=False)
    som = train(frame)
    ways = [tmp_path / "rows.csv", tmp_path / "rows.xlsx", pl.from_pandas(frame)]
    warnings.filterwarnings("ignore", "Read .* as plain numbers")
    others = [train(data) for data in [*ways, dd.from_pandas(frame, npartitions=3)]]
    models = [SelfOrganizingMap(**QUICK).fit(data) for data in (frame, ways[2])]
    for other in [*others, *(model.som_ for model in models)]:
        assert other.columns.role.equals(som.columns.role)
        assert_array_equal(other.best_units(), som.best_units())
    for batch in [[row] for row in rng.choice(90, 3)] + [rng.choice(90, 4)]:
        frame.iloc[batch].to_csv(tmp_path / "new.csv", index=False)
        with warnings.catch_warnings(action="ignore"):  # of text where a reader had made numbers
            found = [other.best_units(frame.iloc[batch]) for other in (som, others[0])]
            found += [som.best_units(tmp_path / "new.csv"), models[0].predict(frame.iloc[batch])]
            found += [som.best_units(pd.read_csv(tmp_path / "new.csv"))]  # which makes 1 of "01"
        assert_array_equal(found, [som.best_units()[batch]] * 5)


@pytest.mark.parametrize("name", ["boston", "german", "heart", "penguins", "pima", "contraceptive"])
def test_real_tables_raise_no_false_alarm(name):
    frame = pd.read_csv(real_data(f"tables/{name}.csv")).drop(columns="class", errors="ignore")
    som = train(frame)
    assert "left out" not in som.columns.role.tolist()
    assert [doubt for doubt in doubts_of(som) if "skewed" not in doubt.text] == []


@pytest.mark.parametrize(
    "option", [{"scale": {"Kundennummer": "log"}}, {"weights": {"Kundennummer": 2}}]
)
def test_a_column_with_a_scale_or_weight_is_not_taken_for_an_identifier(option):
    frame = pd.DataFrame({"Kundennummer": np.arange(1, 61), "x": np.sin(np.arange(60))})
    assert train(frame, epochs=1).feature_names == ["x"]
    assert train(frame, epochs=1, **option).feature_names == ["Kundennummer", "x"]
