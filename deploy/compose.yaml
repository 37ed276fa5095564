# A trial cluster: Temporal, an S3 server and two workers. From the top of the source tree:
#
#   go run ./deploy/image ptd:trial --arch "$(go env GOARCH)" --tarball ptd.tar && docker load -i ptd.tar
#   docker compose -f deploy/compose.yaml up --detach
#   docker compose -f deploy/compose.yaml run --rm starter \
#       tune --spec /examples/clinics/job.yaml --out s3://ptd/runs/clinics
#
# Its ports are open only to this machine, and its credentials are not secret.
name: ptd

x-client: &client
  image: ${PTD_IMAGE:-ptd:trial}
  depends_on: [temporal, s3]
  environment:
    TEMPORAL_ADDRESS: temporal:7233
    AWS_ENDPOINT_URL: http://s3:9000
    AWS_ACCESS_KEY_ID: trial
    AWS_SECRET_ACCESS_KEY: trial-only

services:
  temporal:
    image: temporalio/temporal:1.5.1
    command: [server, start-dev, --ip, 0.0.0.0]
    ports: ["127.0.0.1:7233:7233", "127.0.0.1:8233:8233"]
  s3:
    image: versity/versitygw:v1.8.0
    command: [--port, ":9000", posix, /buckets]
    environment:
      ROOT_ACCESS_KEY: trial
      ROOT_SECRET_KEY: trial-only
    # A folder is a bucket.
    volumes: ["bucket:/buckets/ptd"]
    ports: ["127.0.0.1:9000:9000"]
  worker:
    <<: *client
    command: [worker, --cores, "1"]
    stop_grace_period: 30s
    deploy:
      replicas: 2
  starter:
    <<: *client
    entrypoint: [starter]
    profiles: [manual]
    volumes: ["../examples:/examples:ro"]

volumes:
  bucket:
