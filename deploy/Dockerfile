FROM python:3.11-slim
RUN --mount=target=/source pip install --no-cache-dir -c /source/constraints.txt '/source[postgres,redis,s3]' \
    && useradd --create-home pulsegrade \
    && install -d -o pulsegrade -m 700 /data
USER pulsegrade
ENV PULSEGRADE_HOME=/data
ENTRYPOINT ["pulsegrade"]
