"""Plans that need no rules file: --to, --from, filters in flags, and mending a saved plan."""

import json
from pathlib import Path

import pytest

import kinsplit as ks


def rewrite(old, new):
    text = Path("book.csv").read_text("utf-8")
    assert old in text
    Path("book.csv").write_text(text.replace(old, new), "utf-8")


def add(row):
    rewrite("Zoë,", f"{row}\nZoë,")


@pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
def test_the_flags_ask_what_python_asks(kinsplit):
    flags = (
        "--to wild --from North,south --max-kinship 0.125 --source-weight 3 --exclude cost=1100-"
    )
    found = kinsplit(f"select book.csv -d 2 {flags.replace('0.125', '0.13')} --json").json
    population = ks.read_studbook("book.csv").population(exclude=["11", "Zoë"])
    rules = [ks.Only({"location": ["North", "South"]}), ks.MaxPairKinship(0.13, residents=True)]
    site = ks.Site("Wild", 2, residents=[9, 10])
    wanted = ks.solve(population, site, rules=rules, source_weight=3)
    assert found["objective"] == pytest.approx(wanted.objective)
    assert found["sites"]["Wild"]["residents"] == ["9", "10"]
    assert set(found["ids"]) < {"2", "3", "4"}  # the others are parents of residents
    assert found["format_version"] == 2


def test_to_takes_its_size_from_wherever_one_is_given(kinsplit, rules):
    assert len(kinsplit("select book.csv --to Wild --males 1 --females 2 --json").json["ids"]) == 3
    assert "Say how many" in kinsplit("select book.csv --to Wild").err
    scored = kinsplit("evaluate book.csv --to Wild --ids 2,3 --ids 5 --max-kinship 0.2")
    assert "5 and the resident 9 have" in scored.out
    assert "The group for" not in scored.err
    rows = kinsplit("compare book.csv --to Wild -d 2,3 --methods exact --json").json
    alone = [kinsplit(f"select book.csv --to Wild -d {d} --json").json for d in (2, 3)]
    assert [row["objective"] for row in rows] == [plan["objective"] for plan in alone]
    rules('[[sites]]\nname = "A"\nsize = 3')
    site = kinsplit("select book.csv --to Wild --rules rules.toml --json").json["sites"]["Wild"]
    assert (len(site["ids"]), site["residents"]) == (3, ["9", "10"])


def test_a_plan_stays_in_format_1_unless_its_question_needs_more(kinsplit):
    def version(flags):
        return kinsplit(f"select book.csv -d 2 {flags} --json").json["format_version"]

    assert version("--to Wild --from North --source-weight 2 --exclude location=South") == 1
    assert version("--max-kinship 0.2") == version("--stay location!=North") == 1
    assert version("--to Wild --max-kinship 0.2") == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--to Wilde", "Did you mean 'Wild'?"),
        ("--to North --to South", "give --to once only"),
        ("--to Wild West", "A name with a space in it takes quotes"),
        ("--to Wild --exclude location=Wild", "2 that match were left out as excluded"),
        ("--to ''", "no animal of the population is at ''"),
        ("--from North,Sooth", "Did you mean 'South'?"),
        ("--from North --columns location=", "needs the animals' locations"),
        ("--exclude location=Nroth", "Did you mean 'North'?"),
        ("--exclude locaton=North", "Did you mean 'location'?"),
        ("--exclude 2,location=North", "repeat the option"),
        ("--exclude location=", "neither ids nor a filter"),
        ("--exclude sex=M,sex=F", "names sex twice"),
        ("--exclude cost=5000-", "the file has none"),
        ("--stay location=Nroth", "Did you mean 'North'?"),
        ("--max-kinship nan", "--max-kinship must be a finite number"),
        ("--source-weight -1", "--source-weight must be at least 0"),
    ],
)
def test_a_slip_is_refused_by_name(kinsplit, flags, words):
    result = kinsplit(f"select book.csv -d 2 {flags}")
    assert (result.status, result.out) == (2, "")
    assert words in result.err


@pytest.mark.parametrize(
    ("flags", "excluded"),
    [
        ("--exclude location=Wild", ["9", "10"]),
        ("--exclude Location=Wild,South --exclude 2", ["2", "3", "4", "7", "9", "10", "Zoë"]),
        ("--exclude location!=North,South", ["9", "10"]),
        ("--exclude location=North,sex=M", ["5"]),  # and not the dead 1
        ("--exclude age=19- --as-of 2012-01-01", ["2", "3"]),
    ],
)
def test_exclude_takes_filters(kinsplit, flags, excluded):
    assert (
        kinsplit(f"select book.csv -d 1 {flags} --json").json["input"]["options"]["exclude"]
        == excluded
    )


def test_an_exchange_given_d_is_told_of_max_moves(kinsplit):
    result = kinsplit("exchange book.csv -d 2")
    assert result.status == 2
    assert "give --max-moves" in result.err
    assert kinsplit("exchange book.csv --max-moves 2").status == 0


@pytest.mark.parametrize(
    ("slip", "meant", "words"),
    [
        ("--max-kinship 12.5", "--max-kinship 0.125", "not a percentage"),
        ("--stay age=0", "--stay age=0-1", "give the range 0-1"),
        ("--exclude age=0", "--exclude age=0-1", "give the range 0-1"),
    ],
)
def test_a_slip_that_asks_another_question_gets_a_warning(kinsplit, slip, meant, words):
    line = "select book.csv -d 2 --as-of 2009-05-01"
    slipped, mended = kinsplit(f"{line} {slip}"), kinsplit(f"{line} {meant}")
    assert (slipped.status, mended.status) == (0, 0)
    assert words in slipped.err
    assert words not in mended.err


def test_an_age_that_no_animal_has_is_refused_with_no_warning_first(kinsplit):
    result = kinsplit("select book.csv -d 2 --as-of 2009-05-01 --stay age=3")
    assert result.status == 2
    assert "Ages have fractions" in result.err
    assert "matches only" not in result.err


def test_an_id_with_an_equals_sign_is_still_an_id(kinsplit):
    rewrite("Zoë", "sex=F")
    options = kinsplit("select book.csv -d 1 --exclude sex=F,2 --json").json["input"]["options"]
    assert options == {"exclude": ["2", "sex=F"]}
    assert kinsplit("select book.csv -d 1 --move sex=F --json").json["ids"] == ["sex=F"]


def test_from_passes_over_the_unplaced_and_warns_of_another_spelling(kinsplit):
    rewrite("South,300", ",300")
    rewrite("South,400", "SOUTH.,400")
    result = kinsplit("select book.csv -d 2 --from South --json")
    assert result.json["ids"] == ["7", "Zoë"]
    assert "but not 'SOUTH.', which has 1 animal" in result.err
    assert "keeps 3 from moving" in result.err


def test_check_counts_the_locations_and_doubts_only_true_likenesses(kinsplit):
    for number, place in enumerate(
        ["Paicines", "Pacines", "Aviary 1", "Aviary 2", "Aviary B", "Aviary C", ""]
    ):
        add(f"n{number},1,2,F,2004-04-01,,{place},1")
    text = kinsplit("check book.csv --exclude 6").out
    lines = [" ".join(line.split()) for line in text.split("\n")]
    assert {"9 locations:", "South 4 2.2.0", "North 3 1.2.0 1", "(no location) 1 0.1.0"} < set(
        lines
    )
    assert text.count("spelt nearly alike") == 1
    assert "'Pacines' (1 animal) and 'Paicines' (1)" in text


def test_a_plan_is_mended_after_a_death_and_again_after_another(kinsplit):
    first = kinsplit("select book.csv -d 3 --to Wild --move 3 -o plan.json --json").json
    rewrite("1992-04-01,,", "1992-04-01,2020-02-03,")
    result = kinsplit("select book.csv --plan plan.json -o second.json -o plan.html")
    second = json.loads(Path("second.json").read_text())
    (new,) = set(second["ids"]) - set(first["ids"])
    for text in (result.out, Path("plan.html").read_text("utf-8")):
        assert "Kept: 2 of the 3 moves in plan.json." in text
        assert "Dropped: 3 (died 2020-02-03)." in text
        assert f"Added: {new}." in text
        assert "among those that keep as many of the moves in plan.json" in text
    assert second["question"]["sites"][0]["rules"] == []  # keeping moves is no lasting rule
    lost = second["revision"]["kept"][0]
    third = kinsplit(f"select book.csv --plan second.json --stay {lost} --json").json
    assert third["revision"]["dropped"] == {lost: f'barred by "{lost} must stay"'}
    assert set(second["ids"]) - {lost} < set(third["ids"])
    assert "Nothing has changed" in kinsplit("select book.csv --plan second.json").out


def test_mending_applies_the_plans_filters_to_newcomers(kinsplit):
    flags = "--to Wild --exclude location=South --exclude 11 --stay cost=0-200"
    kinsplit(f"select book.csv -d 1 {flags} -o plan.json")
    for name, place, cost in (("a", "Wild", 900), ("b", "South", 900), ("c", "North", 100)):
        add(f"{name},WILD,WILD,F,2010-04-01,,{place},{cost}")
    rewrite("11,5,6,F,2009-04-01,,North,1100\n", "")
    mended = kinsplit("select book.csv --plan plan.json -d 2 --exclude 2 --json").json
    assert mended["sites"]["Wild"]["residents"] == ["9", "10", "a"]
    assert mended["input"]["options"]["exclude"] == ["2", "3", "4", "7", "b", "Zoë"]
    assert mended["ids"] == ["5", "6"]


def test_a_filter_that_the_file_cannot_answer_falls_back_on_its_ids(kinsplit):
    population = ks.read_studbook("book.csv").population()
    population.animals["ill"] = population.animals.index.isin(["3", "4"])
    ks.solve(population, 2, rules=[ks.Stay({"ill": True})]).save("plan.json")
    result = kinsplit("select book.csv --plan plan.json --json")
    assert result.json["question"]["rules"] == [{"stay": ["3", "4"]}]
    assert "picked at the time" in result.err


def test_a_matrix_with_a_table_takes_the_same_flags(kinsplit):
    kinsplit("kinship book.csv -o k.csv")
    flags = "-d 2 --to Wild --exclude location=South --exclude 10 --json"
    matrix = kinsplit(f"select k.csv --animals book.csv {flags}").json
    book = kinsplit(f"select book.csv {flags}").json
    assert matrix["objective"] == pytest.approx(book["objective"])
    assert matrix["input"]["options"]["exclude"] == ["3", "4", "7", "10", "Zoë"]
    assert matrix["input"]["ages_on"] is not None
    assert "left out as excluded (10)" in matrix["notes"][0]
    assert "no column 'location'" in kinsplit("select k.csv -d 2 --exclude location=South").err


def test_a_newcomer_with_no_price_is_not_taken_to_be_free(kinsplit, rules):
    prices = ", ".join(f'"{name}" = 1' for name in [*range(2, 8), 9, 10, 11, "Zoë"])
    rules(f"[[rules]]\ntotal = {{ {prices} }}\nat_most = 2")
    kinsplit("select book.csv -d 2 --rules rules.toml -o plan.json")
    add("new,WILD,WILD,F,2010-04-01,,North,1")
    assert "needs the amount of new" in kinsplit("select book.csv --plan plan.json").err


def test_mending_says_which_rules_conflict_and_never_replaces_its_input(kinsplit):
    kinsplit("select book.csv -d 2 --move 3 --as-of 2020-01-01 -o plan.json")
    conflict = kinsplit("select book.csv --plan plan.json --stay 3")
    assert conflict.status == 3
    assert "3 must move" in conflict.err
    assert "was made with --as-of 2020-01-01" in conflict.err
    assert "overwrite the input" in kinsplit("select book.csv --plan plan.json -o plan.json").err
