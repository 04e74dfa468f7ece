from prometheus_client.parser import text_string_to_metric_families

from growcast.alerting.metrics import MOST, ProblemMetrics
from tests.alerting.support import problem
from tests.deploy.tools import promtool


class Keeper:
    def __init__(self, problems):
        self.problems = problems
        self.metrics = ProblemMetrics(lambda: self.problems, "http://view/")

    def scrape(self):
        families = text_string_to_metric_families(self.metrics.text())
        return [s.labels for f in families if f.name == "growcast_problem_open" for s in f.samples]


def test_only_current_problems_show_and_only_on_the_keeper():
    entity = {"host.name": 'a"\n', "problem": "x"}
    keeper = Keeper([problem(entity=entity, team={"team": "t"}), problem("old", current=False)])
    labels = {"team": "t", "host_name": 'a"\n', "exported_problem": "x"}
    assert keeper.scrape() == [{"problem": "p", "severity": "critical", **labels}]
    assert promtool("check", "metrics", input=keeper.metrics.text()) == ""
    keeper.problems = []
    assert keeper.scrape() == []
    assert 'growcast_problem_keeper_seconds{view_url="http://view/"} ' in keeper.metrics.text()
    keeper.problems = None
    assert keeper.metrics.text() == ""


def test_a_page_between_two_scrapes_shows_in_one():
    keeper = Keeper([problem(severity="warning")])
    keeper.scrape()
    for keeper.problems in ([problem()], []):
        keeper.metrics.look()
    assert [labels["severity"] for labels in keeper.scrape()] == ["critical"]
    assert keeper.scrape() == []


def test_a_storm_is_bounded_and_displaces_no_page():
    keeper = Keeper([problem()])
    for wave in range(3):
        keeper.metrics.look()
        keeper.problems = [problem(f"{wave}-{number}", "warning") for number in range(MOST)]
    shown = keeper.scrape()
    assert len(shown) == MOST
    assert shown[0]["problem"] == "p"
