# Cases for promtool, on the rules that the chart renders as the release ptd in the namespace lab.
rule_files: [rules.json]
tests:
  - name: all is well here, though users make mistakes and another release is sick
    interval: 1m
    input_series:
      - {series: 'up{job="ptd",namespace="lab",instance="a"}', values: 1x60}
      - {series: 'up{job="ptd",namespace="lab",instance="b"}', values: 0x60}
      - {series: 'ptd_worker_sick{job="ptd",namespace="lab"}', values: 0x40 1 1 0x18}
      - {series: 'ptd_worker_sick{job="ptd",namespace="other"}', values: 1x60}
      - {series: 'ptd_jobs_total{job="ptd",namespace="lab",outcome="BadInput"}', values: 0+1x60}
      - {series: 'ptd_jobs_total{job="ptd",namespace="lab",outcome="Failed"}', values: 3x60}
      - {series: 'ptd_queue_wait_seconds_bucket{job="ptd",namespace="lab",le="10"}', values: 0+95x60}
      - {series: 'ptd_queue_wait_seconds_bucket{job="ptd",namespace="lab",le="+Inf"}', values: 0+100x60}
      - {series: 'ptd_s3_requests_total{job="ptd",namespace="lab",status="404"}', values: 0+50x60}
      - {series: 'ptd_s3_requests_total{job="ptd",namespace="lab",status="412"}', values: 0+50x60}
      - {series: 'ptd_s3_requests_total{job="ptd",namespace="lab",status="503"}', values: 0+1x60}
      - {series: 'ptd_disk_free_bytes{job="ptd",namespace="lab"}', values: 20x60}
      - {series: 'ptd_disk_size_bytes{job="ptd",namespace="lab"}', values: 100x60}
      - {series: 'temporal_workflow_task_execution_failed_total{job="ptd",namespace="lab"}', values: 0x30 1x30}
    promql_expr_test:
      - {expr: 'max_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 1h, exp_samples: []}

  - name: everything is wrong
    interval: 1m
    input_series:
      - {series: 'up{job="ptd",namespace="lab"}', values: 0x60}
      - {series: 'ptd_worker_sick{job="ptd",namespace="lab"}', values: 0x40 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1}
      - {series: 'ptd_jobs_total{job="ptd",namespace="lab",outcome="Failed"}', values: 0x50 1x10}
      - {series: 'ptd_queue_wait_seconds_bucket{job="ptd",namespace="lab",le="10"}', values: 0+50x60}
      - {series: 'ptd_queue_wait_seconds_bucket{job="ptd",namespace="lab",le="200"}', values: 0+100x60}
      - {series: 'ptd_queue_wait_seconds_bucket{job="ptd",namespace="lab",le="+Inf"}', values: 0+100x60}
      - {series: 'ptd_s3_requests_total{job="ptd",namespace="lab",status="200"}', values: 0+90x60}
      - {series: 'ptd_s3_requests_total{job="ptd",namespace="lab",status="0"}', values: 0+10x60}
      - {series: 'ptd_disk_free_bytes{job="ptd",namespace="lab"}', values: 5x60}
      - {series: 'ptd_disk_size_bytes{job="ptd",namespace="lab"}', values: 100x60}
      - {series: 'temporal_workflow_task_execution_failed_total{job="ptd",namespace="lab"}', values: 0+1x60}
    promql_expr_test:
      - expr: sum by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - {labels: '{alertname="PtdNoWorker"}', value: 1}
          - {labels: '{alertname="PtdWorkerSick"}', value: 1}
          - {labels: '{alertname="PtdJobsFailing"}', value: 1}
          - {labels: '{alertname="PtdQueueSlow"}', value: 1}
          - {labels: '{alertname="PtdS3Failing"}', value: 1}
          - {labels: '{alertname="PtdDiskLow"}', value: 1}
          - {labels: '{alertname="PtdWorkflowsStuck"}', value: 1}
