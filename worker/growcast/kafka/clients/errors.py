"""What Kafka's errors mean for a worker."""

from confluent_kafka import KafkaError, KafkaException

REBALANCING = (
    KafkaError.ILLEGAL_GENERATION,
    KafkaError.REBALANCE_IN_PROGRESS,
    KafkaError.STALE_MEMBER_EPOCH,
)
"""The group changed while a commit was on its way. The worker is still a member."""
NO_SUCH_PARTITION = frozenset({KafkaError._UNKNOWN_PARTITION, KafkaError._UNKNOWN_TOPIC})
"""A producer says so of a topic that was deleted, for a while after it has been created again."""
TOO_LARGE = (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE)

_ACLS = "grant the ACLs in docs/security.md"
_REMEDIES = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED: _ACLS,
    KafkaError.GROUP_AUTHORIZATION_FAILED: _ACLS,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: _ACLS,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED: _ACLS,
    KafkaError.INVALID_SESSION_TIMEOUT: "session_timeout is outside the broker's limits",
    KafkaError.INVALID_TRANSACTION_TIMEOUT: "lower commit_interval or session_timeout",
    KafkaError.INCONSISTENT_GROUP_PROTOCOL: "another application uses this group_id",
    KafkaError.FENCED_INSTANCE_ID: "another worker has the same group.instance.id",
    KafkaError.UNRELEASED_INSTANCE_ID: (
        "another worker has the same group.instance.id, or had it and has yet to time out"
    ),
    KafkaError.UNSUPPORTED_ASSIGNOR: "the broker does not have this group.remote.assignor",
    KafkaError.UNSUPPORTED_VERSION: "check group.protocol, and the versions in docs/guarantees.md",
    KafkaError._UNSUPPORTED_FEATURE: "check group.protocol, and the versions in docs/guarantees.md",
}


def failure(code: int, reason: str) -> KafkaException:
    return KafkaException(KafkaError(code, reason))


def is_fatal(error: KafkaError) -> bool:
    """Whether the client that gave this error will never work again."""
    return error.fatal() or error.code() == KafkaError._FATAL


def remedy_for(error: KafkaError) -> str | None:
    """What an operator must do, if trying again cannot help."""
    if error.code() != KafkaError._FATAL:
        return _REMEDIES.get(error.code())
    # A consumer's fatal error names its cause only in words.
    causes = (code for code in _REMEDIES if KafkaError(code).str() in error.str())
    return next(map(_REMEDIES.get, causes), None)
