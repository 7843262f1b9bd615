FROM python:3.12 AS build
RUN python -m venv /opt/cedola
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY cedola cedola
COPY cli cli
COPY services services
COPY scripts/compile_hook.py scripts/
RUN CEDOLA_COMPILE=1 PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt \
    /opt/cedola/bin/pip install --no-cache-dir --constraint constraints.txt '.[s3,parquet]'

FROM python:3.12-slim
COPY --from=build /opt/cedola /opt/cedola
# A new volume takes its owner and its contents from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --no-create-home cedola \
    && install --directory --owner cedola --group cedola --mode 700 \
        /data /data/clearing /data/marketdata /data/publication /config /backups
ENV PATH=/opt/cedola/bin:$PATH CEDOLA_DATA_DIR=/data CEDOLA_CONFIG_DIR=/config
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["cedola"]
CMD ["--help"]
