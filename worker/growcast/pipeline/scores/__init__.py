"""How a backtest fared."""
