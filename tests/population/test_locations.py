import pytest

from kinsplit.population.locations import spelt_like


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("PAICINES", "PACINES", True),
        ("LOSANGELE", "Los Angeles", True),
        ("SD-WAP", "sd wap", True),
        ("Portland", "Protland", True),
        ("Phoenix", "Phoenyx", True),
        ("Northern release site", "Southern release site", False),
        ("Aviary 1", "Aviary 12", False),
        ("Aviary B", "Aviary C", False),
        ("Aviary II", "Aviary III", False),
        ("SDZ", "SDW", False),
        ("?", "-", False),
    ],
)
def test_one_slip_makes_a_likeness_and_a_label_does_not(one, other, alike):
    assert bool(spelt_like(one, [other])) == bool(spelt_like(other, [one])) == alike
