"""Orders and problems under ACLs that are older than their topics, or are taken away."""

from confluent_kafka.admin import AclBindingFilter, AclPermissionType, ResourcePatternType

from tests.kafka.test_own_broker import PASSWORD, grant, pytestmark, scene, secured  # noqa: F401
from tests.support.scene import observations


def revoke(scene, topic, operation):  # noqa: F811
    pattern, allow = ResourcePatternType.PREFIXED, AclPermissionType.ALLOW
    acl = AclBindingFilter("topic", topic, pattern, "User:grow", "*", operation, allow)
    assert scene.admin.delete_acls([acl])[acl].result()


def test_a_worker_goes_on_without_the_rights_that_it_can_spare(secured, scene):  # noqa: F811
    login = {"env": {"GROWCAST_KAFKA_SASL_PASSWORD": PASSWORD}, **secured[1]}
    orders, rows = f"{scene.name}.orders", observations("ab", 20)

    def mute(**given):
        return scene.command("mute", "*", "--for", "1h", **given)

    def is_off():
        return worker.metric("feature_disabled", feature="order_topic")

    grant(scene, "topic", scene.create(), "read")
    grant(scene, "topic", scene.state, "read")
    for topic in (scene.output, scene.state, scene.rejected):
        grant(scene, "topic", topic, "write", "create")
    grant(scene, "group", scene.name, "read")
    grant(scene, "transactional_id", f"{scene.name}-", "write")
    worker = scene.worker(**login)
    scene.send(rows[:20])
    scene.forecasts(20)
    assert is_off() and worker.log().count("orders are off") == 1
    assert "the ACLs" in mute(**login).stderr
    worker.stop()

    grant(scene, "topic", scene.create(orders), "read", "describe")
    for topic in (scene.incidents, scene.problems, scene.notes):
        grant(scene, "topic", topic, "read", "write", "create")
    worker = scene.worker(**login)
    worker.wait_metric("problem_keeper")
    refused = mute(**login)
    assert refused.returncode == 1 and "ACLs" in refused.stderr and orders in refused.stderr

    revoke(scene, orders, "read")
    revoke(scene, orders, "describe")
    assert mute().returncode == 0
    worker.wait_for(is_off)
    revoke(scene, scene.notes, "write")
    revoke(scene, scene.incidents, "write")
    rows += observations("c", 200)
    rows[-1]["value"] = 10**6
    scene.send(rows[20:])
    scene.assert_undisturbed(rows)
    assert worker.metric("feature_disabled") == 3 and worker.log().count("problems are off") == 1

    grant(scene, "topic", orders, "read")
    worker.wait_metric("orders_total")
    assert not is_off() and worker.log().count("orders are off") == 1
