import openpyxl
import pytest


def saved(plan, folder):
    plan.save(folder / "plan.xlsx")
    return openpyxl.load_workbook(folder / "plan.xlsx")


def records(sheet):
    headings, *rows = sheet.values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_the_workbook_holds_the_plans_figures_as_numbers(site_plan, example, tmp_path):
    book = saved(site_plan, tmp_path)
    assert book.sheetnames == ["Summary", "Animals", "Substitutes", "Rules", "Founders", "Run"]
    summary = {row[0]: row[1:] for row in book["Summary"].values}
    assert "Simulated data: these are not real animals." in summary
    north = site_plan.sites["North"].mean_kinship
    assert summary["North, after"][:5] == pytest.approx((4, "2.2.0", north, 1 - north, 0.5 / north))

    animals = records(book["Animals"])
    assert [(row["site"], row["id"]) for row in animals] == [
        (site.name, name) for site in site_plan.sites.values() for name in site.ids
    ]
    cost = example.animals["cost"][list(site_plan.ids)].sum()
    assert sum(row["cost"] for row in animals) == cost
    assert records(book["Rules"])[0]["Slack"] == 20_000 - cost

    expected, listed = site_plan.substitutes(), records(book["Substitutes"])
    assert [row["Substitute"] or "" for row in listed] == list(expected["substitute"].fillna(""))
    costs = [row["Diversity lost (points)"] for row in listed if row["Substitute"]]
    assert costs == pytest.approx(list(100 * expected["cost"].dropna()))
    assert all(
        row["Sex"] == example.animals["sex"][row["Substitute"]]
        for row in listed
        if row["Substitute"]
    )
    assert sum(row["North"] for row in records(book["Founders"])) == pytest.approx(1)
    assert dict(book["Run"].values)["Seed"] == "0"


def test_text_stays_text(awkward_plan, tmp_path):
    book = saved(awkward_plan, tmp_path)
    ids = [row["id"].replace("_x001B_", "\x1b") for row in records(book["Animals"])]
    assert ids == list(awkward_plan.ids)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert {"{=A1}", "=note", "=Two"} <= {cell.value for cell in cells}
