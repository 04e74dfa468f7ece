"""Outside programs that some tests need."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def need(*names, install, in_ci=True):
    """The first of these programs that is installed. With none, skip the test; in CI, fail it."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    for name in names:
        if found := shutil.which(name, path=search):
            return found
    stop = pytest.fail if in_ci and os.environ.get("CI") else pytest.skip
    return stop(f"{names[0]} is not on PATH: {install}")


def check(*command, **options):
    """Run a program that must succeed, and return what it printed."""
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def promtool(*arguments, **options):
    return check(need("promtool", install="apt-get install prometheus"), *arguments, **options)


def alert_rules():
    groups = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    return [rule for group in groups for rule in group["rules"]]


def in_words(notification, folder):
    """As a chat message made with our templates would put it."""
    (folder / "notification.json").write_text(json.dumps(notification))
    return check(
        need("amtool", install="apt-get install prometheus-alertmanager"),
        *("template", "render", f"--template.glob={DEPLOY}/alertmanager/*.tmpl"),
        f"--template.data={folder}/notification.json",
        '--template.text={{ template "growcast.title" . }}\n{{ template "growcast.text" . }}',
    )
