"""What a real Alertmanager sends to Slack with the shipped receiver. A webhook stands for Slack."""

import json
import re
from urllib.request import Request, urlopen

import pytest
import yaml

from tests.deploy.servers import alerts_at, running, webhook
from tests.deploy.tools import DEPLOY, need
from tests.support.ports import free_port
from tests.support.workers import wait_for

ODD = "<!channel> <https://a.example|b>\nResolved:\r\u2028https://c.example www.d.example mailto:e"
LINK = "http://view.example/#series=a"
PROBLEM = {"alertname": "GrowcastProblem", "problem": "p", "severity": "critical"}


@pytest.fixture
def slack(tmp_path):
    """The address of an Alertmanager whose example for Slack is in force, and its messages."""
    text = (DEPLOY / "alertmanager/alertmanager.yml").read_text()
    example = re.search(r"    # slack_configs:\n(?:    # .*\n)+", text)[0]
    config = yaml.safe_load(text.replace(example, example.replace("    # ", "    ")))
    config["templates"] = [str(DEPLOY / "alertmanager/growcast.tmpl")]
    config["route"]["group_wait"] = "1s"
    install = "apt-get install prometheus-alertmanager"
    program = need("prometheus-alertmanager", "alertmanager", install=install)
    address = f"127.0.0.1:{free_port()}"
    flags = ["--config.file=config.yml", "--storage.path=alerts", "--cluster.listen-address="]
    with webhook() as (url, messages):
        (tmp_path / "url").write_text(url)
        config["receivers"][0]["slack_configs"][0]["api_url_file"] = str(tmp_path / "url")
        (tmp_path / "config.yml").write_text(yaml.safe_dump(config))
        with running(program, *flags, f"--web.listen-address={address}", folder=tmp_path):
            wait_for(lambda: alerts_at(address) is not None)
            yield address, messages


def test_no_label_mentions_links_or_breaks_a_line(slack):
    address, messages = slack
    said = {"summary": ODD, "description": ODD, "link": LINK}
    shared = dict.fromkeys(("series", "kind", "service"), ODD)
    alerts = [
        {"labels": PROBLEM | shared, "annotations": said | {"where": ODD}},
        {"labels": {"alertname": "One"} | shared, "annotations": said},
        *({"labels": {"alertname": ODD, "n": n} | shared, "annotations": said} for n in "12"),
    ]
    body, headers = json.dumps(alerts).encode(), {"Content-Type": "application/json"}
    urlopen(Request(f"http://{address}/api/v2/alerts", body, headers)).close()
    wait_for(lambda: len(messages) >= 3)
    for message in messages:
        (attachment,) = message["attachments"]
        assert attachment.pop("title_link") == LINK
        lines = attachment.pop("text").splitlines()
        assert set(lines[2::3]) == {LINK}
        del lines[2::3]
        assert all(line.startswith("&lt;!channel&gt;") for line in lines)
        for text in [*lines, *(each for each in attachment.values() if isinstance(each, str))]:
            assert not re.search(r"[<>\n\r\u2028]|://|www\.|mailto:", text), text
