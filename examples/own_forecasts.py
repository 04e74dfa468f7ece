"""Send a statsmodels model's forecasts along with a series, to compete in the worker.

growcast run --own-experts plan
python examples/own_forecasts.py
growcast view

The series is an invented shop's hourly orders. They follow its advertising, which the shop plans
ahead and the worker cannot see.
"""

import argparse
import json
import time
from collections.abc import Iterator

import numpy as np
from confluent_kafka import Producer
from statsmodels.tsa.ar_model import AutoReg

HOUR = 3_600_000
HOURS = 400
FIRST_FIT = 48


def observations() -> Iterator[dict[str, object]]:
    random = np.random.default_rng(0)
    advertising = random.uniform(0, 100, HOURS + 1)
    start = (round(time.time() * 1000) // HOUR - HOURS) * HOUR
    orders = [500.0]
    for hour in range(1, HOURS):
        orders.append(200 + 0.5 * orders[-1] + advertising[hour] + random.normal(0, 3))
        observation = {"key": "orders", "timestamp": start + hour * HOUR, "value": orders[-1]}
        if hour >= FIRST_FIT:
            model = AutoReg(orders, lags=1, exog=advertising[: hour + 1]).fit()
            next_hour = model.forecast(1, exog=advertising[hour + 1 : hour + 2, None])
            observation["forecasts"] = {"plan": float(next_hour[0])}
        yield observation


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bootstrap-servers", default="localhost:9092")
    parser.add_argument("--topic", default="observations.shop")
    options = parser.parse_args(arguments)
    producer = Producer(
        {"bootstrap.servers": options.bootstrap_servers, "enable.idempotence": True}
    )
    answers = []
    for observation in observations():
        payload = json.dumps(observation)
        producer.produce(
            options.topic, payload, "orders", on_delivery=lambda e, _: answers.append(e)
        )
    if producer.flush(60) or any(answers):
        raise SystemExit(f"Kafka did not take them all: {next(filter(None, answers), 'no answer')}")
    print(f"Sent {len(answers)} observations to {options.topic}")


if __name__ == "__main__":
    main()
