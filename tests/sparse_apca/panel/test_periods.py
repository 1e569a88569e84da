import pytest

from sparse_apca.panel.periods import Calendar


@pytest.mark.parametrize(
    ("second", "is_dated"),
    [
        ("2024-01-03", True),
        ("2024-01-03T09:30", True),
        ("2024-13-03", False),
        ("2024-01-03 ", False),
        ("2024-01-03 2024-01-04", False),
        ("2024-01-0３", False),
        ("2024-01-01", False),
    ],
)
def test_every_label_must_be_a_later_date(second, is_dated):
    assert (Calendar.of(["2024-01-02", second, "2024-02-01"]) is not None) == is_dated
