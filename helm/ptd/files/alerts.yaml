# Prometheus rules for workers that are scraped as the job ptd. The chart puts its own job and namespace in.
groups:
  - name: ptd
    rules:
      # The chart leaves this one out where it lets the workers scale to zero.
      - alert: PtdNoWorker
        expr: absent(up{job="ptd"} == 1)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No ptd worker is running, so jobs wait. Look at the pods' events.

      # A sick worker tries again now and then, so its gauge need not stay at 1.
      - alert: PtdWorkerSick
        expr: avg_over_time(ptd_worker_sick{job="ptd"}[10m]) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The worker {{ $labels.instance }} takes no tasks. Its log and /readyz give the cause.

      # Bad input and cancels are the users' own business.
      - alert: PtdJobsFailing
        expr: sum by (outcome) (increase(ptd_jobs_total{job="ptd",outcome=~"Outage|Failed"}[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Jobs ended as {{ $labels.outcome }}. `starter list` and `starter status` give the causes.

      - alert: PtdQueueSlow
        expr: histogram_quantile(0.9, sum by (le) (rate(ptd_queue_wait_seconds_bucket{job="ptd"}[10m]))) > 60
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: A tenth of the steps wait over a minute for a worker. Add workers.

      # 404 and 412 are the usual answers to ptd's checks and conditional writes. 0 is no answer.
      - alert: PtdS3Failing
        expr: |
          sum(rate(ptd_s3_requests_total{job="ptd",status=~"0|403|429|5.."}[5m]))
            / sum(rate(ptd_s3_requests_total{job="ptd"}[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of requests to S3 fail. Jobs retry an outage until their deadline.

      - alert: PtdDiskLow
        expr: ptd_disk_free_bytes{job="ptd"} / ptd_disk_size_bytes{job="ptd"} < 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The disk of the worker {{ $labels.instance }} is over 90% full. Lower cache.size, or free some.

      - alert: PtdWorkflowsStuck
        expr: sum(rate(temporal_workflow_task_execution_failed_total{job="ptd"}[15m])) > 0
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: Workers keep failing to advance a workflow, as after a rollback. `starter status` gives the cause.
