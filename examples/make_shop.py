"""Write shop.csv: three invented weeks of a web shop, with an outage and a slow afternoon."""

import csv
import math
import random
from datetime import datetime, timedelta
from pathlib import Path

START, STEP, ROWS = datetime(2025, 3, 3), timedelta(minutes=30), 21 * 48
OUTAGE = datetime(2025, 3, 18, 11), datetime(2025, 3, 18, 14)
SLOWNESS = datetime(2025, 3, 21, 14), datetime(2025, 3, 21, 18)


def rows():
    noise = random.Random(1)
    yield "time", "orders", "latency_ms"
    for time in (START + STEP * step for step in range(ROWS)):
        daytime = math.sin(math.pi * (time.hour + time.minute / 60 - 3) / 24) ** 2
        usual = (80 + 420 * daytime) * (0.7 if time.weekday() >= 5 else 1)
        orders = noise.gauss(usual, math.sqrt(usual))
        latency = noise.gauss(120 + usual / 20, 4)
        orders *= 0.2 if OUTAGE[0] <= time < OUTAGE[1] else 1
        latency += 90 if SLOWNESS[0] <= time < SLOWNESS[1] else 0
        yield f"{time:%Y-%m-%d %H:%M}", round(orders), round(latency, 1)


if __name__ == "__main__":
    with Path(__file__).with_name("shop.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows())
