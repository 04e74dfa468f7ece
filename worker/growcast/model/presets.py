"""Which bank runs which preset."""

from growcast.model.bank import Bank
from growcast.model.config import ModelConfig


def open_bank(config: ModelConfig) -> Bank:
    # Imported on demand: a worker loads only the kernel that it runs.
    if config.preset == "paper":
        from growcast.model.paper import PaperBank

        return PaperBank(config)
    if config.own_experts:
        from growcast.model.default.own.bank import OwnBank

        return OwnBank(config)
    from growcast.model.default.bank import DefaultBank

    return DefaultBank(config)
