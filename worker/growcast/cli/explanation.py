"""The settings in words, for `growcast check`."""

import json
import time
from collections.abc import Iterator

from growcast.cli.terminal import moment
from growcast.durations import duration_text
from growcast.formats.timestamps import LATEST
from growcast.pipeline.orders.maintenance import Maintenance
from growcast.pipeline.orders.windows import matches, next_start
from growcast.pipeline.rule_advice import with_topic
from growcast.pipeline.rules import Rules
from growcast.pipeline.series import Partition
from growcast.settings.schema import Settings


def summarise(settings: Settings, queries: int) -> Iterator[str]:
    rules, windows = len(settings.rules), len(settings.maintenance)
    counts = f"Rules: {rules}. Maintenance windows: {windows}. Queries: {queries}."
    yield f"The settings are valid. {counts}"
    for number, window in enumerate(settings.maintenance, 1):
        yield _window(number, window, settings.timezone)


def explain_series(settings: Settings, rules: Rules, name: str) -> Iterator[str]:
    yield name
    matching = rules.matching(name)
    given = dict.fromkeys(settings.model_fields_set & rules.options(()).keys(), "the top level")
    for at in matching:
        rule = settings.rules[at]
        own = rule.model_dump(exclude_unset=True, exclude={"match"})
        yield f"  Rule {at + 1}, {rule.match}, applies: {_pairs(own) or 'it sets nothing'}."
        given |= dict.fromkeys(own, f"rule {at + 1}")
    if not matching:
        yield "  No rule applies."
    topic, _, key = name.partition("/")
    for at in sorted(set(rules.matching(key) if key else ()) - set(matching)):
        yield f"  But {with_topic(at, settings.rules[at].match, name)}."
    if (plan := rules.plan(name)) is None:
        yield "  It is dropped."
        return
    yield "  That comes to:" if given else "  It has the default settings."
    options = rules.options(matching)
    for setting in sorted(given):
        yield f"    {_pairs({setting: options[setting]})}  # by {given[setting]}"
    if plan.join:
        partition = Partition(topic if key and "{" not in topic else "")
        name = partition.name_of(plan.join.key_of(partition.key_of(name) or ""))
        yield f"  It is joined into {name}."
    entity = plan.paging.entity_of(name)
    yield f"  Its entity is {_pairs(entity)}." if entity else "  It is its own entity."
    for number, window in enumerate(settings.maintenance, 1):
        if matches(window.match, name):
            yield f"  {_window(number, window, plan.config.timezone)}"


def _window(number: int, planned: Maintenance, timezone: str) -> str:
    now, window = round(time.time() * 1000), planned.window
    if (start := next_start(window, timezone, now)) is None:
        when = "is over"
    elif start <= now:
        when = f"is in force until {moment(min(start + window.duration, LATEST))}"
    else:
        lasting = duration_text(window.duration / 1000)
        when = f"next begins at {moment(min(start, LATEST))}, for {lasting}"
    why = f" ({planned.reason})" if planned.reason else ""
    return f"Maintenance window {number}, {window.match}, {when}{why}."


def _pairs(values: dict[str, object] | dict[str, str]) -> str:
    return ", ".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items()
    )
