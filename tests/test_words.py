from hypothesis import given
from hypothesis import strategies as st

from somlens._utils.words import short


@given(st.text("ab=", max_size=60), st.integers(8, 30))
def test_a_short_name_fits(name, longest):
    assert len(short(name, longest)) <= longest


def test_a_long_column_gives_way_to_its_category():
    assert short("Product category as entered=Food", 20) == "Product catego…=Food"
    assert short("Product category=Office furniture and fittings", 20) == "Produ…=Office furni…"
