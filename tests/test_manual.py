"""Every example in the manual runs, and so does everything in configs/."""

import re
import shutil

import pytest

from reader import ROOT, blocks, compare, follow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if blocks(page) and page.name != "tutorial.md"]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(tmp_path, page):
    follow(page, tmp_path, tolerance=0.02)


@pytest.mark.parametrize("printed", ["Steps 9.1e-05 ± 4e-05", "Steps under 5.3e-05"])
def test_a_shown_figure_stands_for_a_near_one_or_a_bound(printed):
    compare("Steps  5.7e-05 ± 2e-05", printed, tolerance=1e-3)


@pytest.mark.parametrize("printed", ["Steps 2e-03 ± 2e-05", "Steps under 2e-03", "Haar 5.7e-05"])
def test_a_shown_figure_does_not_stand_for_a_far_one_or_another(printed):
    with pytest.raises(AssertionError):
        compare("Steps  5.7e-05 ± 2e-05", printed, tolerance=1e-3)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for file, _, anchor in (link.partition("#") for link in re.findall(r"\]\((\S+?)\)", prose)):
        target = page.parent / file if file else page
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "setup", sorted(ROOT.glob("configs/setups/*.yaml")), ids=lambda path: path.name
)
def test_an_example_setup_runs(ses, tmp_path, setup):
    (tmp_path / "swap.yaml").write_text("program: [{K: [[0, 1], [1, 0]], t_qc: 5 ns}]")
    result = ses(
        "run", "swap.yaml", "--setup", shutil.copy(setup, tmp_path), "--seed", 0, "--json"
    ).json
    assert result["occupations"] == pytest.approx([0, 1], abs=2e-3)
