"""Orders and reloads, with real workers."""

import json
import signal
import time

from tests.kafka.test_problems import MINUTE, events, having, metrics_of, minutes, steps
from tests.support.scene import by_series


class Fleet:
    """Two hosts, whose minute 300 is a few minutes ago."""

    def __init__(self, scene):
        self.scene, self.rows = scene, []
        self.a, self.b = metrics_of("a"), metrics_of("b")
        self.start = (round(time.time() * 1000) // MINUTE - 305) * MINUTE

    def work(self, first, end, down=()):
        self.rows += (some := steps(self.a + self.b, minutes(first, end, self.start), down))
        self.scene.send(some)
        self.scene.forecasts(len(self.rows))

    def order(self, *arguments, workers=()):
        before = [worker.metric("orders_total") for worker in workers]
        result = self.scene.command(*arguments)
        assert result.returncode == 0, result.stderr
        for worker, count in zip(workers, before, strict=True):
            worker.wait_metric("orders_total", count + 1)
        return result.stdout

    def refused(self, *arguments):
        result = self.scene.command(*arguments)
        assert result.returncode == 1 and "Traceback" not in result.stderr
        return result.stderr

    def incidents(self, count):
        seen = self.scene.messages(self.scene.incidents, lambda seen: len(seen) >= count)
        return [json.loads(message.value()) for message in seen]


def test_orders_reach_all_workers_and_a_kill_changes_no_result(scene):
    def story(fleet, kill):
        scene = fleet.scene
        scene.create(partitions=4)
        workers = [scene.worker(silence_after=0) for _ in range(1 + kill)]
        for worker in workers:
            worker.wait_metric("partitions", state="running")
        fleet.work(0, 300)
        fleet.work(300, 303, down=fleet.b)
        said = fleet.order(
            "mute", "*host=a*", "--for", "2h", "--reason", "new disk", workers=workers
        )
        assert "It matches 8 series" in said
        fleet.work(303, 306, down=fleet.a + fleet.b)
        assert "of 8 series" in fleet.order("accept", "*host=b*", workers=workers)
        fleet.work(306, 316, down=fleet.a + fleet.b)
        if kill:  # Neither has a snapshot from after the orders.
            for worker in workers:
                worker.kill()
            workers = [scene.worker(silence_after=0).wait_ready()]
        fleet.work(316, 350, down=fleet.a + fleet.b)
        fleet.order("unmute", "*host=a*", workers=workers)
        fleet.work(350, 352, down=fleet.a + fleet.b)
        told = [(e["labels"]["host"], e["reason"] or e["state"]) for e in fleet.incidents(24)]
        assert sorted(told) == [("a", "open")] * 8 + [("b", "accepted")] * 8 + [("b", "open")] * 8
        records = scene.forecasts()
        assert sum(record.get("muted", 0) for record in records) == 8 * (350 - 303)
        return json.dumps(by_series(records), sort_keys=True).replace(scene.name, "")

    disturbed = Fleet(scene)
    calm = Fleet(scene.enter_context(type(scene)(scene.settings["bootstrap_servers"])))
    calm.start = disturbed.start
    assert story(disturbed, kill=True) == story(calm, kill=False)
    given = json.loads(disturbed.order("orders", "--json"))
    assert [(each["action"], each["reason"]) for each in given] == [
        ("mute", "new disk"),
        ("accept", ""),
        ("unmute", ""),
    ]
    assert all(abs(each["timestamp"] / 1000 - time.time()) < 3600 for each in given)


def test_a_dismissal_holds_through_a_restart_and_an_order_that_matches_nothing_says_so(scene):
    fleet = Fleet(scene)
    assert "check group_id" in fleet.refused("mute", "*", "--for", "1h")
    scene.create()
    worker = scene.worker(silence_after=0)
    fleet.work(0, 300)
    fleet.work(300, 303, down=fleet.a)
    [page] = having(events(scene, lambda told: having(told, severity="critical")), state="open")

    assert "matches no problem" in fleet.refused("dismiss", "0123456789ab")
    assert "matches no series" in fleet.refused("accept", "*host=c*")
    assert "matches no open incident" in fleet.refused("accept", "*host=b*")
    assert "matches no mute" in fleet.refused("unmute", "*")
    assert "matches no series" in fleet.order("mute", "*host=c*", "--for", "1h", "--reason", "a\nb")
    [listed] = fleet.order("mute", "--list").splitlines()
    assert "*host=c*" in listed

    worker.kill()
    scene.produce(b"not an order", "x", f"{scene.name}.orders")
    fleet.order("dismiss", page["id"])
    scene.worker(silence_after=0)
    events(scene, lambda told: having(told, id=page["id"], state="resolved", dismissed=True))
    fleet.work(303, 320, down=fleet.a)
    fleet.work(320, 500)
    fleet.work(500, 520, down=fleet.a)
    fleet.work(520, 700)
    told = events(scene, lambda told: len(having(told, state="resolved")) == 2)
    assert {event["severity"] for event in told if event["id"] != page["id"]} == {"warning"}


def test_settings_are_reloaded_with_no_rebalance_and_a_bad_file_is_refused(scene, tmp_path):
    fleet, path = Fleet(scene), tmp_path / "growcast.toml"
    path.write_text("[[rules]]\nmatch = 'm0{*'\ncoverage = 0.5\n")
    scene.create(partitions=2)
    worker = scene.worker(config=path, silence_after=0)
    fleet.work(0, 300)
    assert worker.log().count('match = "*m0{*" serves both') == 1
    rebalances = worker.metric("rebalances_total")

    path.write_text("[[rules]]\nmatch = '*'\ntimezone = 'Mars/Base'\n")
    worker.send(signal.SIGHUP)
    worker.wait_metric("settings_reload_failed")
    assert "Mars/Base" in worker.log()
    fleet.work(300, 301)

    path.write_text(
        "[[rules]]\nmatch = '*/m0{*'\naction = 'drop'\n"
        "[[rules]]\nmatch = '*/m1{*'\ndirection = 'high'\n"
        "[[maintenance]]\nmatch = '*host=b*'\ncron = '* * * * *'\nduration = '1m'\n"
    )
    worker.wait_log("restored 14 series")
    fleet.a, fleet.b = fleet.a[1:], fleet.b[1:]
    scene.send(steps(["m0{host=a}"], minutes(301, 302, fleet.start)))
    fleet.work(301, 303, down=fleet.a + fleet.b)
    assert sorted(each["series"] for each in fleet.incidents(6)) == [
        f"{scene.input}/{key}" for key in fleet.a[1:]
    ]
    assert {records[-1]["step"] for records in by_series(scene.forecasts()).values()} == {301, 303}
    assert worker.metric("rebalances_total") == rebalances
    assert not worker.metric("settings_reload_failed")


def test_rules_that_are_wrong_together_stop_no_worker(scene, tmp_path):
    fleet, path = Fleet(scene), tmp_path / "growcast.toml"
    path.write_text("")
    scene.create()
    worker = scene.worker(config=path, silence_after=0)
    fleet.work(0, 5)
    rules = (
        "[[rules]]\nmatch = '*/m1{{*'\npreset = 'paper'\nlength = 500\n"
        "[[rules]]\nmatch = '*host={}*'\nlead_times = '1h'\n"
    )
    path.write_text(rules.format("a"))
    worker.send(signal.SIGHUP)
    worker.wait_metric("settings_reload_failed")
    assert "in rules 1 and 2 together" in worker.log()

    path.write_text(rules.format("c"))  # No series has both, so far.
    worker.send(signal.SIGHUP)
    worker.wait_log("restored 16 series")
    fleet.a += metrics_of("c")
    fleet.work(5, 7)
    assert worker.log().count("it goes without rule 2") == 1


def test_mutes_end_with_their_topic_and_windows_outlast_the_state(scene, tmp_path):
    fleet, path = Fleet(scene), tmp_path / "growcast.toml"
    path.write_text("[[maintenance]]\nmatch = '*host=b*'\ncron = '* * * * *'\nduration = '1m'\n")
    scene.create()
    worker = scene.worker(config=path, silence_after=0)
    fleet.work(0, 300)
    fleet.order("mute", "*host=a*", "--for", "2h", workers=[worker])
    scene.admin.delete_topics([f"{scene.name}.orders"])[f"{scene.name}.orders"].result()
    worker.wait_log("the order topic was deleted")
    assert "Nothing is muted" in fleet.order("mute", "--list")
    fleet.order("mute", "*host=c*", "--for", "2h", workers=[worker])
    fleet.work(300, 303, down=fleet.a + fleet.b)
    assert {each["labels"]["host"] for each in fleet.incidents(8)} == {"a"}

    worker.stop()
    scene.delete(scene.state)
    scene.worker(config=path, silence_after=0)
    fleet.work(303, 304, down=fleet.a + fleet.b)
    assert {each["labels"]["host"] for each in fleet.incidents(8)} == {"a"}


def test_a_mute_also_ends_the_trouble_that_was_in_a_backlog(scene):
    fleet = Fleet(scene)
    scene.create()
    worker = scene.worker(silence_after=0)
    fleet.work(0, 250)
    worker.stop()
    scene.send(steps(fleet.a + fleet.b, minutes(250, 305, fleet.start), down=fleet.a))
    fleet.order("mute", "*host=a*", "--for", "2h")
    scene.worker(silence_after=0)
    events(scene, lambda told: having(told, state="resolved"))
    assert len(having(fleet.incidents(16), state="resolved", muted=True)) == 8
