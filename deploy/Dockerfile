# From the top of the checkout: docker build -f deploy/Dockerfile -t m7site .
FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/m7site
COPY requirements.txt /src/
RUN /opt/m7site/bin/pip install --no-cache-dir -r /src/requirements.txt
COPY . /src
RUN /opt/m7site/bin/pip install --no-cache-dir --no-deps /src && /opt/m7site/bin/pip check

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home --home-dir /var/lib/m7site m7site
COPY --from=build /opt/m7site /opt/m7site
ENV PATH=/opt/m7site/bin:$PATH M7_DATA_DIR=/var/lib/m7site PYTHONUNBUFFERED=1
USER m7site
WORKDIR /var/lib/m7site
EXPOSE 8000
CMD ["m7site", "serve", "--host", "0.0.0.0"]
