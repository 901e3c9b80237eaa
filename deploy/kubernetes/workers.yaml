apiVersion: batch/v1
kind: Job
metadata:
  name: isomush-workers
spec:
  parallelism: 8
  # A Job replaces each pod later than the last, by up to ten minutes, and counts evictions for that even where it
  # ignores them. So an eviction ends its index, and the next pod starts at once under a new one. `completions` is
  # the supply of indexes, and the first worker that exits with 0, as all do when the run ends, completes the Job.
  completionMode: Indexed
  completions: 10000
  backoffLimitPerIndex: 2
  successPolicy:
    rules:
      - succeededCount: 1
  podFailurePolicy:
    rules:
      - action: FailIndex
        onPodConditions:
          - type: DisruptionTarget
            status: "True"
      # A wrong flag, a run that has failed for good, a wrong token or version.
      - action: FailJob
        onExitCodes:
          containerName: worker
          operator: In
          values: [2, 3, 5]
  template:
    metadata:
      labels:
        app.kubernetes.io/name: isomush
        app.kubernetes.io/component: worker
    spec:
      restartPolicy: Never
      serviceAccountName: isomush
      # Service links would add ISOMUSH_* variables, and those are flags.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: isomush
          args: [worker]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          envFrom:
            - configMapRef:
                name: isomush
            - secretRef:
                name: isomush
          env:
            - name: ISOMUSH_TERMINATION_LOG
              value: /dev/termination-log
            - name: ISOMUSH_COORDINATOR
              value: http://isomush-coordinator:7450
            # Time for a new node to come up for the coordinator.
            - name: ISOMUSH_PATIENCE
              value: "1800"
            # Pods that die on one node count as one machine's word against a scan.
            - name: ISOMUSH_MACHINE
              valueFrom:
                fieldRef: {fieldPath: spec.nodeName}
            # Named here, since EKS would put the cluster's region in its place.
            - name: AWS_REGION
              valueFrom:
                configMapKeyRef: {name: isomush, key: AWS_REGION, optional: true}
            # Keep these two in step with the resources.
            - name: ISOMUSH_THREADS
              value: "2"
            - name: ISOMUSH_MEMORY
              value: 1GB
          # No probes: a worker opens no port, and its heartbeats tell the coordinator that it is alive.
          resources:
            requests:
              cpu: "2"
              memory: 1Gi
            limits:
              memory: 1536Mi
