FROM python:3.11.14-slim-bookworm@sha256:65a93d69fa75478d554f4ad27c85c1e69fa184956261b4301ebaf6dbb0a3543d AS base

# Kernels are compiled for the architecture's baseline, so that one cache serves every CPU.
ENV PATH=/opt/growcast/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/growcast/kernels \
    NUMBA_CPU_NAME=generic


FROM base AS build
WORKDIR /src

COPY requirements.txt ./
RUN python -m venv /opt/growcast \
    && /opt/growcast/bin/pip install --no-cache-dir --only-binary :all: --requirement requirements.txt

COPY LICENSE README.md pyproject.toml requirements-dev.txt ./
COPY worker worker
RUN grep '^hatchling==' requirements-dev.txt > build.txt \
    && PIP_CONSTRAINT=build.txt pip install --no-cache-dir --no-deps . \
    && pip check

# Backtests fill the kernel cache. The worker also compiles the writer of its records.
RUN printf 'timestamp,a,b\n2025-01-01,1,2\n2025-01-02,3,1\n' > two.csv \
    && growcast backtest two.csv --horizon 2 --lead-times 1d --limit 9 \
    && growcast backtest two.csv \
    && growcast backtest two.csv --preset paper --alpha 0.1 --eta 1 \
    && python -c \
       'from growcast.formats.json_template import Template; Template(rows=1).fill(None)' \
    && chmod -R a+rX /opt/growcast


FROM base
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin growcast
COPY --from=build /opt/growcast /opt/growcast
ENV GROWCAST_HTTP_HOST=0.0.0.0 \
    PYTHONUNBUFFERED=1
USER 10001:10001
EXPOSE 9464 9466 9467
ENTRYPOINT ["growcast"]
CMD ["run"]
