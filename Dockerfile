ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md CONTRIBUTING.md ./
COPY docs docs
COPY examples examples
COPY paharq paharq
COPY paharq_core paharq_core
COPY service service
RUN python -m venv /opt/paharq \
    && /opt/paharq/bin/pip wheel --quiet --no-cache-dir --no-deps --wheel-dir dist . \
    && /opt/paharq/bin/pip install --quiet --no-cache-dir -c constraints.txt \
        "$(echo dist/*.whl)[cluster,postgres]"

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --create-home paharq && install -d -o paharq /data
COPY --from=build /opt/paharq /opt/paharq
ENV PATH=/opt/paharq/bin:$PATH PAHARQ_DATA_DIR=/data
USER 10001
WORKDIR /home/paharq
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=10s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
CMD ["paharq", "serve", "--host", "0.0.0.0", "--port", "8000"]
