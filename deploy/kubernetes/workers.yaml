apiVersion: batch/v1
kind: Job
metadata:
  name: isomush-workers
spec:
  # A work queue: without `completions`, pods are replaced until one exits with 0, as they do when the run ends.
  parallelism: 8
  # A scan that kills workers takes five pods with it before it is left out.
  backoffLimit: 100
  podFailurePolicy:
    rules:
      - action: Ignore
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
            - name: ISOMUSH_PATIENCE
              value: "600"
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
