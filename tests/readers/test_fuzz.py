import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assess.errors import InputError
from tests.readers import fuzz


@pytest.mark.parametrize(
    ("target", "count"),
    [("table", 500), ("study", 300), ("template", 100), ("cmsy", 60), ("timed", 60), ("logbook", 60)],
)
def test_damaged_files_are_read_or_refused(tmp_path, target, count):
    assert {fuzz.attempt(target, tmp_path, seed) for seed in range(count)} == {True, False}


@settings(derandomize=True, deadline=None, max_examples=200)
@given(content=st.binary(max_size=300))
def test_arbitrary_bytes_are_no_table_and_no_study(tmp_path_factory, content):
    folder = tmp_path_factory.getbasetemp()
    with pytest.raises(InputError):
        fuzz.try_table(folder, content)
    with pytest.raises(InputError):
        fuzz.try_study(folder, b"sampler = 0\n" + content)
