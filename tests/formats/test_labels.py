import pytest
from hypothesis import given
from hypothesis import strategies as st

from growcast.formats.labels import labels_of
from growcast.formats.payloads.names import escape_name, format_labels

TEXT = st.text('ab{}\\,=" \né#', min_size=1, max_size=6)
LABELS = st.dictionaries(TEXT, TEXT, max_size=3)


@given(TEXT, LABELS, LABELS)
def test_labels_come_back_as_they_were_written(name, point, resource):
    key = escape_name(name) + format_labels(point) + format_labels(resource)
    assert labels_of(f"topic/{key}") == resource | point


@pytest.mark.parametrize("name", ["t", "t/web-1", "t/a{}", "t/a{b}", "t/a{b=c", "t/{" * 2000])
def test_a_name_may_have_none(name):
    assert labels_of(name) == {}
