# Queued workers would take the place of an evicted coordinator, and wait for it for ever.
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: isomush-coordinator
value: 1
description: Lets isomush's coordinator displace one of its workers.
