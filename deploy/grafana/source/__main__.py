"""Write the dashboards: `python -m deploy.grafana.source`."""

from deploy.grafana.source import FOLDER, files

for name, text in files().items():
    (FOLDER / name).write_text(text)
