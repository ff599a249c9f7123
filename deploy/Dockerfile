FROM python:3.11-slim
# Reports print Chinese, Japanese and Korean names in the system's fonts.
RUN apt-get update && apt-get install -y --no-install-recommends fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*
RUN --mount=target=/source pip install --no-cache-dir -c /source/constraints.txt '/source[postgres,redis,s3]' \
    && useradd --create-home pulsegrade \
    && install -d -o pulsegrade -m 700 /data
USER pulsegrade
ENV PULSEGRADE_HOME=/data
ENTRYPOINT ["pulsegrade"]
