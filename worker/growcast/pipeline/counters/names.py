"""What a metric's name says about whether it is a counter."""

import re
from functools import lru_cache
from typing import Literal

Verdict = Literal["counter", "possible", "unknown", "gauge"]
"""A `possible` counter is named for something countable, and may as well be a count a minute."""

_PROTOCOL_LEVELS = r"(?!.*(?:currestab|forwarding|defaultttl|maxconn|rto(?:algorithm|min|max))$)"
_KNOWN = re.compile(
    "|".join(
        (
            # The kernel's statistics, which node_exporter and Telegraf pass on with no type
            rf"(?:node_netstat_|nstat_|net_(?:ip|icmp|tcp|udp)(?:msg|lite)?_){_PROTOCOL_LEVELS}.+",
            r"(?:node|kernel)_vmstat_(?:nr_(?:dirtied|written|vmscan_\w+)|(?!nr_|workingset_nodes$).+)",
            # Telegraf's inputs
            r"net_(?:(?:bytes|packets)_(?:sent|recv)|(?:err|drop)_(?:in|out))",
            r"diskio_(?:(?:merged_)?(?:reads|writes)|(?:read|write)_(?:bytes|time))",
            r"diskio_(?:weighted_)?io_time|swap_(?:in|out)|(?:procstat_)?cpu_time_[a-z_]+",
            r"kernel_(?:context_switches|interrupts|processes_forked|disk_pages_(?:in|out))",
            r"nginx_(?:accepts|handled|requests)",
            r"redis_(?:total_(?:commands|connections|net)_.+|keyspace_(?:hits|misses))",
            r"docker_container_(?:cpu_usage_total|net_[rt]x_(?:bytes|packets|errors|dropped))",
            # Metricbeat's modules
            r"system_network_(?:in|out)_(?:bytes|packets|errors|dropped)",
            r"system_diskio_(?:read|write|io)_(?:count|bytes|time)|system_(?:cpu|core)_\w+_ticks",
            r"kubernetes_(?:pod|node)_network_[rt]x_(?:bytes|errors)",
            # collectd's PUTVAL, which numbers the values and never makes rates of them
            r"interface_if_(?:octets|packets|errors|dropped)_[01]",
            r"disk_disk_(?:octets|ops|merged)_[01]",
            # SNMP's interfaces; mysqld_exporter; postgres_exporter
            r"(?:\w+_)?if(?:hc)?(?:in|out)(?:octets|errors|discards|[a-z]+pkts)",
            r"mysql_global_status_(?:questions|(?:slow_)?queries|bytes_(?:sent|received))",
            r"pg_stat_database_(?:xact_\w+|blks_\w+|tup_\w+|deadlocks)",
        )
    )
)
_CAPACITY = re.compile(
    r"(?:^|_)(?:mem|memory|swap|high|low|vmalloc|huge_?pages|disk|inodes|space|capacity|processes"
    r"|threads|cores|cpus|slots)(?:_bytes)?_total$"
)
_UNIT = re.compile(r"_(?:(?:milli|micro|nano)?seconds|bytes|joules|ratio)_(?:total|sum|count)$")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_COUNTED = re.compile(
    r"(?:request|response|error|failure|exception|packet|octet|message|event|call|hit|drop|read"
    r"|write|transaction|commit|rollback|operation|op|order|fault|interrupt|timeout|restart|visit"
    r"|view|click|login|eviction|collection|tick|counter)s?|quer(?:y|ies)|retries|misses|switches"
    r"|sent|recv|received|rx|tx|written|processed|handled|served|completed|done|failed|dropped"
    r"|accepted|rejected|published|consumed|cumulative"
)
_LEVEL = re.compile(
    r"used|usage|free|available|size|length|depth|level|current|active|open|pending|waiting"
    r"|queued?|backlog|lag|flight|inflight|outstanding|running|ready|unacked|stored|buffer(?:ed)?"
    r"|memory|heap|rate|per|ratio|percent|pct|mean|avg|average|median|min|max|limit|last|age"
    r"|time|timestamp|uptime|duration|latency|temp|temperature|gauge|p"
)


def judge(key: str) -> Verdict:
    """
    >>> [judge(key) for key in ("jobs_total{a=b}", "mem.swap_total", "app.errors", "queue.depth")]
    ['counter', 'gauge', 'possible', 'gauge']
    """
    name, _, labels = key.partition("{")
    if name.endswith("_bucket") and (labels.startswith("le=") or ",le=" in labels):
        return "counter"
    name = name.rpartition("/")[2]
    if "." in name and _is_dotted_prometheus(name, labels):
        name = name.replace(".", "_")
    return _judge_name(name)


def is_prometheus_style(key: str) -> bool:
    """Whether its suffixes can be trusted. Telegraf's fields, after a dot, follow no convention."""
    name, _, labels = key.partition("{")
    return "." not in name.removeprefix("prometheus.") or _is_dotted_prometheus(name, labels)


def _is_dotted_prometheus(name: str, labels: str) -> bool:
    """Prometheus 3 may keep dots. It still adds its suffixes, after a unit or with a `job`."""
    if not name.endswith(("_total", "_sum", "_count")):
        return False
    return labels.startswith("job=") or ",job=" in labels or _UNIT.search(name) is not None


@lru_cache(maxsize=4096)
def _judge_name(name: str) -> Verdict:
    # Telegraf's Prometheus input names a field after the type, or the measurement after itself.
    if name.endswith((".counter", ".gauge")) and "_" in name and name.count(".") == 1:
        return "counter" if name.endswith(".counter") else "gauge"
    flat = name.removeprefix("prometheus.").removesuffix(".value").replace(".", "_")
    if _KNOWN.fullmatch(flat.lower()):
        return "counter"
    if _CAPACITY.search(flat):
        return "gauge"
    words = [word.lower() for word in _WORD.findall(flat)]
    level, counted = any(map(_LEVEL.fullmatch, words)), any(map(_COUNTED.fullmatch, words))
    if name.endswith("_total") and (is_prometheus_style(name) or (counted and not level)):
        return "counter"
    if level:
        return "gauge"
    return "possible" if counted or name.endswith("_total") else "unknown"
