"""From the models' results and the series' silence to incident events, each told once."""
