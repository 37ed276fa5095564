apiVersion: v2
name: ptd
description: Workers that run penalized tensor decompositions for your own Temporal and S3
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.26.0-0"
