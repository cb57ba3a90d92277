"""The page as a reader meets it. Every test also fails on a console error or a request."""

import os

import pytest
import report_samples as samples
from playwright.sync_api import Error, expect, sync_playwright
from report_browser import drawn, launch

from mmfa_spark.report import report_html

FIGURES = ("#overview-where", "#overview-when", "#mds", "#goodness", "#choice", "#convergence")


@pytest.fixture(scope="module")
def tab():
    """One page for all tests, in which the charting library is compiled only once."""
    with sync_playwright() as playwright:
        try:
            browser = launch(playwright)
        except Error as error:
            reason = f"no Chromium on PATH, nor from `playwright install chromium`: {error}"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        # A time zone far from UTC, so that a date in the reader's own would show.
        page, trouble = browser.new_page(timezone_id="Pacific/Honolulu"), []
        page.on("console", lambda m: m.type in ("error", "warning") and trouble.append(m.text))
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.on("request", lambda r: r.is_navigation_request() or trouble.append(r.url))
        yield page, trouble
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    page, trouble = tab
    trouble.clear()

    def open_page(result, address="", width=1440):
        path = tmp_path / "report.html"
        path.write_text(report_html(**result), "utf-8")
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri() + address)
        return page

    yield open_page
    assert page.url.startswith("file:")
    assert trouble == []


@pytest.fixture
def page(tab, show):
    """The small sample's page as it opens. Loading takes seconds, so an open one is reset."""
    page, _ = tab
    if not page.evaluate("window.isSample"):
        show(samples.small()).evaluate("window.isSample = true")
    page.evaluate("location.hash = 'all'")
    page.select_option("#sort", "rank")
    # Ending a search closes all branches.
    page.fill("#search", "x")
    page.fill("#search", "")
    return page


def listed(page):
    return [int(text) for text in page.locator("#list .badge:visible").all_text_contents()]


def test_the_first_screen_says_what_happened_where_and_when(page):
    expect(page.locator("h1")).to_have_text("What happened 1–4 Jun 2024")
    rows = page.locator("#list .facts:visible")
    expect(rows.nth(0)).to_have_text("Lisbon, Portugal · 3 Jun 2024")
    expect(rows.nth(1)).to_contain_text("Indonesia")
    expect(rows.nth(3)).to_have_text("Standing topicfaintfew accounts")
    expect(page.locator("#list svg:visible")).to_have_count(4)
    # The floods are in two places, so the map marks their parts.
    expect(drawn(page, "#overview-where").locator(".badge")).to_have_text(["1", "3", "4", "5"])
    expect(drawn(page, "#overview-when").locator(".badge")).to_have_text(["1", "2", "5"])
    page.locator("#overview-where").get_by_text("#banjir").click()
    expect(page.locator("#event-title")).to_have_text("4#banjir")


def test_branches_open_and_close_and_events_can_be_sorted(page):
    assert listed(page) == [1, 2, 5, 6]
    page.get_by_role("button", name="2 parts").click()
    assert listed(page) == [1, 2, 3, 4, 5, 6]
    page.get_by_role("button", name="2 parts", expanded=True).click()
    orders = {"size": [6, 1, 2, 5], "burstiness": [2, 1, 5, 6], "date": [6, 2, 1, 5]}
    for order, expected in orders.items():
        page.select_option("#sort", order)
        assert listed(page) == expected


def test_search_finds_hashtags_words_and_places_in_any_script(page):
    queries = {
        "#TXWX": [2, 3],
        "hujan": [2, 4],
        "chao": [1],
        "portugal shak": [1],
        "ｼﾞｬｽﾞ": [5],
        "زلزال": [1],
        "loose": [1],
        "": [1, 2, 5, 6],
        "volcano": [],
    }
    for query, expected in queries.items():
        page.fill("#search", query)
        assert listed(page) == expected, query
    expect(page.get_by_role("status")).to_have_text("No event has “volcano”.")


def test_an_event_opens_from_the_keyboard_with_its_hashtags_words_time_and_place(page):
    page.focus("#sort")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#event-title")).to_be_focused()
    assert page.url.endswith("#event-1")
    expect(page.locator("#event-summary")).to_contain_text("600 tweets from 300 accounts")
    cells = page.locator("#event-hashtags tbody tr").first.locator("td")
    expect(cells).to_have_text(["#lisbonquake", "85%", "40", "30"])
    expect(page.locator("#event-words li")).to_have_text(["shaking", "chão"])
    expect(drawn(page, "#event-where").locator(".name.main").first).to_have_text("Lisbon")
    expect(page.locator("#event-where .scale")).to_have_text("20 km")

    when = drawn(page, "#event-when").locator(".nsewdrag")
    # The view is 19 hours wide, and the burst begins after 8 of them.
    when.hover(position={"x": when.bounding_box()["width"] * 8.5 / 19, "y": 50}, force=True)
    expect(page.locator("#event-when .hovertext")).to_have_text("3 Jun 2024, 05:00: 300 tweets")
    page.keyboard.press("Escape")
    expect(page.locator("#overview")).to_be_visible()
    expect(page.locator("#list a").first).to_be_focused()


def test_an_event_across_the_antimeridian_has_both_sides_on_one_close_map(page):
    cells = samples.near(samples.TAVEUNI)["cells"]
    lons = [lon for _, lon, width, _ in cells if width == 0.05]
    assert min(lons) < -179 < 179 < max(lons)
    page.click("#list [href='#event-5']")
    expect(drawn(page, "#event-where").locator(".point")).to_have_count(len(lons))
    expect(page.locator("#event-where .scale")).to_have_text("20 km")


def test_a_link_leads_to_one_event_and_opens_its_branch(show):
    page = show(samples.small(), "#event-4")
    expect(page.locator("#list [aria-current]")).to_have_text("#banjir")
    assert listed(page) == [1, 2, 3, 4, 5, 6]
    page.locator("#trail").get_by_text("#flood").click()
    expect(page.locator("#event-summary")).to_contain_text("A burst of 400 tweets")
    page.go_back()
    expect(page.locator("#event-title")).to_have_text("4#banjir")
    page.goto(page.url.replace("event-4", "event-99"))
    expect(page.locator("#overview")).to_be_visible()


def test_the_figures_of_the_fit_are_drawn_and_explained(show):
    result = samples.small()
    scores = {"rand": 0.99, "ari": 0.9123, "nmi": 0.95}
    counts = {"labelled": 3, "missing": 0, "events": 1}
    result["evaluation"]["agreement"] = counts | {"strongest_event": scores, "k_means": scores}
    result["evaluation"]["hashtags"]["label"] = ["Quake"] * 3 + [None] * 6
    page = show(result)
    # Nine hashtags, on the vertices of five events.
    expect(drawn(page, "#mds").locator(".point")).to_have_count(5)
    page.get_by_role("button", name="By label").click()
    expect(drawn(page, "#mds").locator(".name")).to_have_text(["Quake"])
    expect(drawn(page, "#goodness").locator(".point")).to_have_count(6)
    expect(drawn(page, "#choice").locator(".point")).to_have_count(6)
    expect(drawn(page, "#convergence")).to_contain_text("settled after 3 iterations. In all, 1 of")
    page.select_option("#fit", "1")
    expect(page.locator("#convergence")).to_contain_text("had not settled")
    expect(page.locator("#choice")).to_contain_text("was set to 4")
    expect(page.locator("#agreement")).to_contain_text("0.912")
    expect(page.locator("#filters")).to_contain_text("with a hashtag3,210")


def test_markup_in_tweets_labels_and_file_names_comes_out_as_text(show):
    markup = '</script><!--<i>x</i><img/src=x.png><a/href="y">&lt;$style%{x}'
    place = samples.near(samples.LISBON)
    place["places"][0]["name"] = markup
    time = samples.during(5, [9, 3])
    result = samples.result(
        [samples.event(1, ["<i>a</i>&lt;", markup], [markup], None, time, place)]
    )
    result["document"]["ended"] = [{"id": 9, "parent": None, "label": markup}]
    result["evaluation"]["hashtags"]["label"] = [markup, markup]
    result["run"]["input"] |= {"passed_over": {markup: "empty"}, "damaged": {markup: markup}}
    page = show(result)
    for figure in FIGURES:
        drawn(page, figure)
    expect(page.locator("#goodness .ytick")).to_contain_text("#<i>a</i>&lt;")
    page.get_by_role("button", name="By label").click()
    drawn(page, "#mds").locator(".nsewdrag").hover(force=True)
    expect(page.locator("#mds .hovertext")).to_contain_text(f"#{markup}")
    expect(page.locator("#input-notes li")).to_have_text(
        [f"Damaged file {markup}: {markup}", f"Passed over {markup}: empty"]
    )
    page.fill("#search", markup)
    page.click("#list a")
    drawn(page, "#event-where")
    for part in ("#found", "#ended", "#event-title", "#event-words", "#event-places"):
        expect(page.locator(part)).to_contain_text(markup)
    expect(page.locator("#event-notes")).to_have_text("New since the previous run.")
    expect(page.locator("i, img, [href=y]")).to_have_count(0)


def test_right_to_left_and_cjk_hashtags_read_properly(show):
    names = [samples.ARABIC, "רעידה", samples.JAPANESE]
    page = show(samples.result([samples.event(1, names)]))
    expect(page.locator("#list a")).to_have_text(" ".join(f"#{name}" for name in names))
    arabic, hebrew, japanese = page.locator("#list a bdi").evaluate_all(
        """tags => tags.map(({firstChild: text}) => [0, text.length - 1].map(at => {
            const letter = new Range();
            letter.setStart(text, at);
            letter.setEnd(text, at + 1);
            return letter.getBoundingClientRect().x;
        }))"""
    )
    # Each pair is where the # and the last letter stand. The hashtags keep the label's order.
    assert arabic[1] < arabic[0] < hebrew[1] < hebrew[0] < japanese[0] < japanese[1]


def test_without_geotags_or_times_those_parts_give_way_to_a_sentence(show):
    page = show(samples.result([samples.event(1, ["plain"], ["word"])]))
    expect(page.locator("#sort option")).to_have_text(["Most notable", "Largest"])
    expect(page.locator("#goodness")).to_contain_text("The fit used no geotags")
    for panel in ("#overview", "#event"):
        no_map, no_timeline = (
            page.locator(f"{panel}-{part} figcaption") for part in ("where", "when")
        )
        expect(no_map).to_have_text("These tweets have no geotags, so there is no map.")
        expect(no_timeline).to_have_text("These tweets have no times, so there is no timeline.")
        expect(no_map).to_be_visible()
        expect(page.locator(f"{panel} .chart:visible")).to_have_count(0)
        page.click("#list a")


def test_on_a_phone_an_event_takes_the_place_of_the_list_and_nothing_overflows(show):
    result = samples.small()
    result["document"]["events"][0]["label"] = "#" + "long" * 30
    page = show(result, width=390)
    for figure in FIGURES:
        drawn(page, figure)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.locator("#list a").first.click()
    expect(page.locator("#list")).to_be_hidden()
    expect(page.locator("#event-title")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.click("#trail a")
    expect(page.locator("#list a").first).to_be_in_viewport()


def test_13000_hashtags_in_200_events_take_under_10_mb_and_stay_usable(show, tmp_path):
    result = samples.large()
    assert (len(result["hashtags"]), len(result["document"]["events"])) == (13_000, 200)
    page = show(result)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    page.fill("#search", "hashtag_200_64")
    assert listed(page) == [197, 200]
    page.locator("#list a").first.click()
    drawn(page, "#event-where")
    # Only what is read is built: the page does not grow with the hashtags.
    expect(page.locator("#event-hashtags tbody tr")).to_have_count(15)
    page.get_by_role("button", name="Show 200 more of 245").click()
    expect(page.locator("#event-hashtags tbody tr")).to_have_count(215)
    assert drawn(page, "#mds").locator(".point").count() <= 1500
