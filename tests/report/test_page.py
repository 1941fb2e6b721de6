"""The HTML report, as a browser shows it."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import kinsplit as ks
from kinsplit.example import example_table
from kinsplit.simulate import simulate

PHONE, DESKTOP, PAPER = 360, 1200, 680  # pixels; the last is A4 less its margins


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program)
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a plan's page, and fails the test on any error or request that it causes."""
    path, trouble = tmp_path / "plan.html", []
    page = browser.new_page(offline=True)
    page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: trouble.append(str(message)))

    def open_page(plan):
        plan.save(path)
        page.goto(path.as_uri())
        assert page.locator("script").count() == 0
        return page

    yield open_page
    page.close()
    assert trouble == []


def rows(page, table):
    read = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    return {first: rest for first, *rest in page.eval_on_selector_all(f"#{table} tbody tr", read)}


@pytest.mark.slow
def test_the_page_shows_the_plans_numbers(show, site_plan, example):
    page = show(site_plan)
    assert "Simulated data" in page.inner_text("header")
    assert page.inner_text("h1").endswith("animals to North and Canyon")
    assert page.inner_text("#verdict").startswith("Not proved best.")

    listed = rows(page, "movers")
    for site in site_plan.sites.values():
        members = [example.ids.index(name) for name in site.ids + site.residents]
        block = example.kinship[np.ix_(members, members)]
        mean, inbreeding = block.mean(), 2 * block.diagonal().mean() - 1
        figures = [f"{mean:.6f}", f"{1 - mean:.2%}", f"{0.5 / mean:.2f}", f"{inbreeding:.4f}"]
        assert rows(page, "groups")[f"{site.name}, after"][2:] == figures
        assert figures[1] in page.inner_text(".cards")
        for name in site.ids:
            sex, age, location = example.animals.loc[name, ["sex", "age", "location"]]
            kinship = f"{example.mean_kinship[name]:.6f}"
            *facts, sire, dam, relative, closest = listed.pop(name)
            assert facts == [site.name, sex, f"{age:.1f}", location, kinship, "100%"]
            assert [sire, dam] == example_table().set_index("id").loc[
                name, ["sire", "dam"]
            ].tolist()
            row = example.ids.index(name)
            assert closest == f"{max(example.kinship[row, at] for at in members if at != row):.4f}"
            assert relative.split()[0] in (*site.ids, *site.residents, "none")
    assert listed == {}
    assert rows(page, "groups")["Source, after"][2] == f"{site_plan.mk_source:.6f}"
    assert rows(page, "rules")["exactly 2 females move to North"] == ["yes", "2", "0"]

    shown = {name.split()[0]: cells for name, cells in rows(page, "substitutes").items()}
    for swap in site_plan.substitutes().itertuples():
        if swap.note:
            assert swap.id not in shown
            assert f"For {swap.id}: {swap.note}" in page.inner_text("main")
        else:
            words = shown[swap.id][swap.rank - 1].replace("as good", "0 points less")
            name, amount, _, direction = words.split()[:4]
            cost = float(amount) * {"less": 1, "more": -1}[direction]
            assert (name, cost) == (
                swap.substitute,
                pytest.approx(100 * swap.cost, rel=0.01),
            )
    assert "Seed\n0" in page.inner_text("#repeat")


@pytest.mark.slow
def test_it_fits_a_phone_a_desktop_and_paper(show, site_plan):
    page = show(site_plan)
    for width in (PHONE, DESKTOP):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        bars = page.eval_on_selector_all(".bar", "bars => bars.map(bar => bar.clientWidth)")
        assert len(set(bars)) == 1
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PAPER, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == PAPER


@pytest.mark.slow
def test_users_text_is_shown_as_typed(show, awkward_plan):
    page = show(awkward_plan)
    typed = [name.replace("\x1b", r"\x1b") for name in awkward_plan.ids]
    assert list(rows(page, "movers")) == typed
    assert set(typed) <= set(page.locator("#heat-map text").all_text_contents())
    assert "</td><script>alert(1)</script>" in page.inner_text("#substitutes")
    assert page.locator("i, u, [href^=http]").count() == 0


@pytest.mark.slow
def test_the_verdict_of_a_proof_and_of_a_broken_rule(show, family):
    plan = ks.evaluate(family, "D")
    page = show(replace(plan, status="optimal", lower_bound=plan.objective))
    assert page.inner_text("#verdict") == "Proved best. No better group exists."
    assert "no genes left from 1 founder: D." in page.inner_text("main")
    page = show(ks.evaluate(family, ["A", "H"], rules=[ks.Stay("A")]))
    assert page.inner_text("#verdict.broken").endswith("breaks 1 rule: A must stay.")
    assert page.inner_text("tr.broken th") == "A must stay"
    assert "ancestry of H" in page.inner_text("#cautions")


def test_a_centred_matrix_is_given_no_gene_diversity(show):
    text = show(ks.evaluate(np.eye(6) / 2 - 1 / 12, [0, 1])).inner_text("body")
    assert "mean nothing" in text
    assert "%" not in text


def test_the_page_stays_small_when_thousands_move(tmp_path):
    population = simulate(4000, years=8).population()
    ks.evaluate(population, population.ids[::2]).save(tmp_path / "plan.html")
    assert (tmp_path / "plan.html").stat().st_size < 500_000
    assert "the first 500 of 2,000" in (tmp_path / "plan.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("groups", [5, 40])
def test_an_exchange_with_awkward_names(show, groups):
    long = "Zoological Garden and Aquarium of the {} Coast, Department of Birds of Prey"
    names = ["<b>Park</b> & Co", "W" * 45, long.format("North"), long.format("South"), "MOMBASA"]
    names += [f"Zoo {number}" for number in range(groups - len(names))]
    K = np.kron(np.eye(groups), [[0.5, 0.25], [0.25, 0.5]])
    pairs = [ks.Group(name, [2 * at, 2 * at + 1]) for at, name in enumerate(names)]
    circle = {name: [2 * ((at - 1) % groups)] for at, name in enumerate(names)}
    page = show(ks.evaluate(K, circle, sites=ks.Exchange(pairs, groups)))

    assert "from 62.50% to 75.00%" in page.inner_text("#outcome")
    assert rows(page, "routes")[names[0]] == [names[1], "0", "1"]
    assert rows(page, "group-changes")[names[2]] == [
        "2",
        "1",
        "1",
        "2",
        "62.50%",
        "75.00%",
        "+12.50",
    ]
    own = " ".join(page.inner_text("#by-group article:nth-child(2)").split())
    assert own == f"{names[1]} Sends 2 to {names[2]} Receives 0 from {names[0]}"
    assert page.locator("#route-picture :is(.band, .route)").count() == groups
    picture = page.locator("#route-picture")
    drawn = "svg => [...svg.querySelectorAll('text')].map(text => text.lastChild.data).join()"
    assert all(word in picture.evaluate(drawn) for word in ("North", "South", names[0]))
    cut_off = """svg => [...svg.querySelectorAll('text')].filter(text => {
        const [a, b] = [text, svg].map(part => part.getBoundingClientRect());
        return a.left < b.left - 1 || a.right > b.right + 1 || a.top < b.top - 1;
    }).map(text => text.textContent)"""
    assert picture.evaluate(cut_off) == []
    for width, media in ((PHONE, "screen"), (DESKTOP, "screen"), (PAPER, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
