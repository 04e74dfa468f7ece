"""What a Grafana with no feature toggles sends to Prometheus for a dashboard.

The rules are those of the Prometheus data source's `escaping.ts` and `metric_find_query.ts`, and of
the variables' `formatRegistry.ts`.
"""

import json
import re

from deploy.grafana.source import FOLDER
from tests.deploy.servers import ask

BUILT_IN = {"__rate_interval": "20s", "__interval": "2s", "__range": "30m"}


class Dashboard:
    def __init__(self, name, chosen):
        """`chosen` has one value for each variable, as a repeated panel gets."""
        self.path, self.chosen = FOLDER / f"{name}.json", chosen
        self._json = json.loads(self.path.read_text())
        self._variables = {each["name"]: each for each in self._json["templating"]["list"]}

    def panel(self, title):
        """Its queries, by their legends."""
        [targets] = [each["targets"] for each in self._json["panels"] if each["title"] == title]
        return {target["legendFormat"]: self.fill(target["expr"]) for target in targets}

    def queries(self):
        targets = [target for panel in self._json["panels"] for target in panel["targets"]]
        annotations = self._json["annotations"].get("list", [])
        return [self.fill(each["expr"]) for each in targets + annotations]

    def options(self, url):
        """What each menu offers."""
        return {
            name: _filtered(_find(url, self.fill(each["query"])), each.get("regex"))
            for name, each in self._variables.items()
            if each["type"] == "query"
        }

    def fill(self, query):
        def value(match):
            name, form = match[1] or match[2], match[3]
            if name in BUILT_IN:
                return BUILT_IN[name]
            text, variable = self.chosen[name], self._variables[name]
            if form:
                return {"raw": text}[form]
            if variable["multi"] or variable["includeAll"]:
                return re.sub(r"[$^*{}\[\]+?.()|]", r"\\\\\g<0>", text.replace("\\", "\\" * 4))
            return text.replace("\\", r"\\").replace("'", r"\\'")

        return re.sub(r"\$(\w+)|\$\{(\w+)(?::(\w+))?\}", value, query)


def _find(url, query):
    if match := re.fullmatch(r"label_names\((.+)\)", query):
        return ask(url, "labels", **{"match[]": f'{{__name__=~".*{match[1]}.*"}}'})
    if match := re.fullmatch(r"label_values\((.+),\s*(\w+)\)", query):
        return ask(url, f"label/{match[2]}/values", **{"match[]": match[1]})
    return [
        labels.pop("__name__") + "{" + ",".join(f'{k}="{v}"' for k, v in labels.items()) + "}"
        for labels in ask(url, "series", **{"match[]": query})
    ]


def _filtered(options, regex):
    if not regex:
        return options
    matches = [(option, re.search(regex[1:-1], option)) for option in options]
    return [match[1] if match.groups() else option for option, match in matches if match]
